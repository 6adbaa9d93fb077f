//! The read-only dashboard, its JSON, and the routes for monitoring.

mod dashboard;
mod figures;
mod guard;
mod metrics;
mod pages;
mod refusal;
mod throttle;

use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse};
use axum::routing::get;
use axum::{Extension, Json, Router, middleware};
use tokio::net::TcpListener;
use tokio::sync::watch;

use crate::current;
use crate::current::CaughtUp;
use crate::health::FaultKind;
use crate::report::Status;
use crate::trial::Stamps;
pub use dashboard::Dashboard;
use figures::{Figures, analyse, chances, last_word};
use guard::Visitor;
use refusal::Refusal;

pub async fn serve(listener: TcpListener, dashboard: Arc<Dashboard>, mut stop: watch::Receiver<bool>) {
    if let Ok(address) = listener.local_addr() {
        tracing::info!("the dashboard is at http://{address}/");
    }
    let routes = Router::new()
        .route("/", get(overview))
        .route("/trials/{id}", get(trial_page))
        .route("/api/trials/{id}", get(trial_json))
        .route("/metrics", get(metrics::metrics))
        .route("/healthz", get(health))
        .route("/live.js", get(([(header::CONTENT_TYPE, "text/javascript")], include_str!("live.js"))))
        .layer(middleware::from_fn_with_state(dashboard.clone(), guard::guard))
        .with_state(dashboard);
    let mut stopping = stop.clone();
    let server = axum::serve(listener, routes.into_make_service_with_connect_info::<std::net::SocketAddr>())
        .with_graceful_shutdown(async move { drop(stopping.wait_for(|&stop| stop).await) });
    // A client that never finishes its request must not hold up a stop.
    tokio::select! {
        _ = server => {}
        () = async { drop(stop.wait_for(|&stop| stop).await); tokio::time::sleep(Duration::from_secs(1)).await } => {}
    }
}

/// It needs no sign-in, so it names only the kinds of fault.
async fn health(State(dashboard): State<Arc<Dashboard>>) -> impl IntoResponse {
    let faults: Vec<_> =
        dashboard.board.cards().into_values().flat_map(|it| it.public.service_faults).collect();
    let kinds = FaultKind::ALL.into_iter().filter(|&kind| faults.iter().any(|fault| fault.kind == kind));
    let kinds: Vec<&str> =
        kinds.map(FaultKind::name).chain(dashboard.board.is_stuck().then_some("stuck")).collect();
    match kinds.is_empty() {
        true => (StatusCode::OK, "ok\n".into()),
        false => (
            StatusCode::SERVICE_UNAVAILABLE,
            format!("fault: {}; see `trialwatch status`\n", kinds.join(", ")),
        ),
    }
}

async fn overview(State(dashboard): State<Arc<Dashboard>>) -> Html<String> {
    Html(pages::overview(&dashboard.board.cards(), dashboard.health.now()))
}

async fn trial_page(
    State(dashboard): State<Arc<Dashboard>>,
    Extension(visitor): Extension<Visitor>,
    Path(id): Path<String>,
) -> Result<Html<String>, Refusal> {
    let (status, figures) = dashboard.status(&id, &visitor).await?;
    Ok(Html(pages::trial(&status, &figures.charts, &dashboard.store.recent(&id, 12).await?)))
}

async fn trial_json(
    State(dashboard): State<Arc<Dashboard>>,
    Extension(visitor): Extension<Visitor>,
    Path(id): Path<String>,
) -> Result<Json<Status>, Refusal> {
    Ok(Json(dashboard.status(&id, &visitor).await?.0))
}

impl Dashboard {
    /// The only way to a trial's results, so the only place that must guard its blind.
    async fn status(
        self: &Arc<Self>,
        id: &str,
        visitor: &Visitor,
    ) -> Result<(Status, Arc<Figures>), Refusal> {
        let trial = self.config.trials.iter().find(|trial| trial.id == id).ok_or(Refusal::NotFound)?.clone();
        let faults = self.health.faults(id, &Stamps::default());
        if let Some(moved) = faults.into_iter().find(|fault| fault.kind == FaultKind::Moved) {
            return Err(Refusal::Halted(moved.reason));
        }
        let crate::store::Loaded { state, seq, .. } = self.store.load(id).await?;
        // Lifting a blind in the configuration opens the page, but not unseen.
        if trial.is_blind(&state) || (state.access.was_blinded && !state.is_read_out()) {
            guard::note_sight(self, id, visitor.name(trial.is_blind(&state))?).await?;
        }
        let mut kept = self.figures[id].lock().await;
        let (known, now, store) = (kept.clone(), self.health.now(), self.store.clone());
        let faults = self.health.faults(id, &state.stamps);
        let solve = move || {
            let CaughtUp { state, note } = current::caught_up(&trial, state, now)?;
            let of = (
                state.position(trial.plan_of(&state)),
                trial.plan_of(&state).clone(),
                last_word(&trial, &state),
                state.stamps.corrections,
            );
            let figures = match known.filter(|known| known.of == of) {
                Some(known) => known,
                None => Arc::new(analyse(&trial, &state, &chances(&store, &trial, seq, now)?)),
            };
            let mut status = Status::new(&trial, &state, figures.outlook.clone(), now);
            status.notes.extend(note);
            anyhow::Ok((status, figures))
        };
        let (mut status, figures) = tokio::task::spawn_blocking(solve).await??;
        status.faults = faults;
        status.note_mail(&self.store.unsent().await?);
        *kept = Some(figures.clone());
        Ok((status, figures))
    }
}
