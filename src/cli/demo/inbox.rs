//! Just enough of a mail server, on loopback, for the demo to show what really arrives.

use anyhow::Result;
use mail_parser::MessageParser;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::mpsc;

pub struct Received {
    pub subject: String,
    pub text: String,
}

pub struct Inbox {
    pub port: u16,
    mails: mpsc::UnboundedReceiver<Received>,
}

impl Inbox {
    pub async fn open() -> Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let (port, (deliver, mails)) = (listener.local_addr()?.port(), mpsc::unbounded_channel());
        tokio::spawn(async move {
            while let Ok((client, _)) = listener.accept().await {
                tokio::spawn(converse(client, deliver.clone()));
            }
        });
        Ok(Self { port, mails })
    }

    pub fn take(&mut self) -> Option<Received> {
        self.mails.try_recv().ok()
    }
}

async fn converse(mut client: TcpStream, deliver: mpsc::UnboundedSender<Received>) -> Result<()> {
    let (reader, mut writer) = client.split();
    let (mut lines, mut data) = (BufReader::new(reader).lines(), None::<String>);
    writer.write_all(b"220 demo\r\n").await?;
    while let Some(line) = lines.next_line().await? {
        let reply = match (line.as_str(), &mut data) {
            (".", Some(message)) => {
                let message = MessageParser::new().parse(message.as_bytes()).unwrap_or_default();
                let text = message.body_text(0).unwrap_or_default().replace('\r', "");
                deliver.send(Received { subject: message.subject().unwrap_or_default().into(), text })?;
                data = None;
                "250 ok\r\n"
            }
            (line, Some(message)) => {
                *message += &format!("{}\r\n", line.strip_prefix('.').unwrap_or(line));
                continue;
            }
            ("DATA", None) => {
                data = Some(String::new());
                "354 go on\r\n"
            }
            ("QUIT", None) => "221 bye\r\n",
            _ => "250 ok\r\n",
        };
        writer.write_all(reply.as_bytes()).await?;
    }
    Ok(())
}
