//! A real `nats-server` on loopback.

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use async_nats::ConnectOptions;
use async_nats::jetstream::{self, stream};
use futures_util::TryStreamExt;
use serde_json::Value;

use super::{Site, eventually, free_port};

/// The two differ in what they refuse, and in how they can lose messages.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Server {
    Debian,
    Current,
}

impl Server {
    fn program(self) -> PathBuf {
        match self {
            Self::Debian => "nats-server".into(),
            Self::Current => {
                Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("nats-current/bin/nats-server")
            }
        }
    }
}

pub struct Broker {
    server: Server,
    pub port: u16,
    pub site: Site,
    /// Makes the test's own client's options.
    pub options: Box<dyn Fn(&Site) -> ConnectOptions + Send + Sync>,
    /// What the stream is created with.
    pub stream: stream::Config,
    child: Option<Child>,
    runtime: tokio::runtime::Runtime,
}

impl Broker {
    pub fn down() -> Self {
        Self::of(Server::Debian)
    }

    /// One that is not started yet.
    pub fn of(server: Server) -> Self {
        let options = Box::new(|_: &Site| ConnectOptions::new());
        Self {
            server,
            port: free_port(),
            site: Site::empty(),
            options,
            stream: stream::Config {
                name: "OUTCOMES".into(),
                subjects: vec!["outcomes.>".into()],
                ..Default::default()
            },
            child: None,
            runtime: tokio::runtime::Runtime::new().unwrap(),
        }
    }

    /// Starts it with the stream `OUTCOMES`, keeping whatever it had stored.
    pub fn start(&mut self, flags: &str) {
        let program = self.server.program();
        let mut server = Command::new(&program);
        // Debian puts it where only root's PATH looks.
        server.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap_or_default()));
        server.args(format!("-js -sd store -a 127.0.0.1 -p {} {flags}", self.port).split_whitespace());
        let child = server.current_dir(self.site.path("")).stderr(Stdio::null()).spawn();
        self.child = Some(
            child.unwrap_or_else(|_| panic!("{} is missing; scripts/test installs it", program.display())),
        );
        assert!(eventually(|| self
            .with(async |jetstream| Ok(jetstream.get_or_create_stream(&self.stream).await?))
            .is_ok()));
    }

    pub fn stop(&mut self) {
        if let Some(mut child) = self.child.take() {
            rustix::process::kill_process(
                rustix::process::Pid::from_child(&child),
                rustix::process::Signal::INT,
            )
            .unwrap();
            child.wait().unwrap();
        }
    }

    pub fn feed(&self, more_keys: &str) -> String {
        format!(
            "[[trial.feed]]\nnats = {{ url = 'nats://127.0.0.1:{}', stream = 'OUTCOMES', subject = 'outcomes.t'{more_keys} }}\n",
            self.port
        )
    }

    pub fn with<T>(
        &self,
        work: impl AsyncFnOnce(jetstream::Context) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        self.runtime.block_on(async {
            work(jetstream::new(
                (self.options)(&self.site).connect(format!("127.0.0.1:{}", self.port)).await?,
            ))
            .await
        })
    }

    /// A request of JetStream's API, for the keys that our build of the client lacks.
    #[track_caller]
    pub fn ask(&self, what: &str, request: Value) -> Value {
        let reply: Value =
            self.with(async |jetstream| Ok(jetstream.request(what.to_owned(), &request).await?)).unwrap();
        assert!(reply["error"].is_null(), "{what}: {reply}");
        reply
    }

    pub fn consumers(&self) -> Vec<String> {
        let names = async |jetstream: jetstream::Context| {
            Ok(jetstream.get_stream("OUTCOMES").await?.consumer_names().try_collect().await?)
        };
        self.with(names).unwrap()
    }

    /// It would then deliver everything again.
    pub fn forget_consumers(&self) {
        for name in self.consumers() {
            // A passing consumer may go by itself meanwhile.
            let _ = self
                .with(async |jetstream| Ok(jetstream.delete_consumer_from_stream(&name, "OUTCOMES").await?));
        }
    }

    pub fn publish_others(&self, messages: usize) {
        self.publish_raw("outcomes.another", vec![b"{}".to_vec(); messages]);
    }

    pub fn publish_raw(&self, subject: &'static str, messages: impl IntoIterator<Item = Vec<u8>>) {
        let publish = async |jetstream: jetstream::Context| {
            for message in messages {
                jetstream.publish(subject, message.into()).await?.await?;
            }
            Ok(())
        };
        self.with(publish).unwrap();
    }

    /// "a1 b0" as two messages.
    pub fn publish(&self, rows: &str) {
        let message = |row: &str| {
            format!("{{\"subject\": \"{}\", \"outcome\": {}}}", &row[..row.len() - 1], &row[row.len() - 1..])
        };
        self.publish_raw("outcomes.t", rows.split_whitespace().map(|row| message(row).into_bytes()));
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        self.stop();
    }
}
