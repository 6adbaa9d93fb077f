//! The read-only dashboard, its JSON, and the routes for monitoring.

mod guard;
mod metrics;
mod pages;
mod throttle;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::get;
use axum::{Extension, Json, Router, middleware};
use tokio::net::TcpListener;
use tokio::sync::{Mutex, watch};

use crate::analysis;
use crate::config::Trial;
use crate::daemon::Shared;
use crate::query::CaughtUp;
use crate::report::{Chart, Outlook, Status};
use crate::time::Time;
use crate::trial::TrialState;
use crate::{query, report, solver};
use guard::Visitor;

struct Site {
    shared: Arc<Shared>,
    /// For each trial. The lock also keeps many readers from solving the same thing at once.
    analyses: HashMap<String, Mutex<Option<Arc<Analysis>>>>,
    /// When each user's sight of each blinded trial was last put on record.
    sightings: Mutex<HashMap<(String, String), Time>>,
    throttle: throttle::Throttle,
}

/// What takes solving, kept until the trial moves on.
struct Analysis {
    /// With the last import or ruling, since follow-up can move a curve and nothing else.
    of: (crate::model::Position, Arc<crate::model::Plan>, u32),
    outlook: Option<Outlook>,
    charts: Vec<Chart>,
}

/// Why a request gets no page.
enum Refusal {
    NotFound,
    NeedsLogin,
    Broken(anyhow::Error),
}

impl<E: Into<anyhow::Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self::Broken(error.into())
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        match self {
            Self::NotFound => (StatusCode::NOT_FOUND, "There is no such trial.\n").into_response(),
            Self::NeedsLogin => {
                let challenge = [(header::WWW_AUTHENTICATE, "Basic realm=\"Trialwatch\", charset=\"UTF-8\"")];
                (
                    StatusCode::UNAUTHORIZED,
                    challenge,
                    "Sign in as one of the users under [web] in the configuration.\n",
                )
                    .into_response()
            }
            Self::Broken(error) => {
                tracing::error!("the dashboard failed: {error:#}");
                (StatusCode::INTERNAL_SERVER_ERROR, "The request failed; the daemon's log says why.\n")
                    .into_response()
            }
        }
    }
}

pub async fn serve(listener: TcpListener, shared: Arc<Shared>, mut stop: watch::Receiver<bool>) {
    if let Ok(address) = listener.local_addr() {
        tracing::info!("the dashboard is at http://{address}/");
    }
    let analyses = shared.config.trials.iter().map(|trial| (trial.id.clone(), Mutex::default())).collect();
    let site = Arc::new(Site { shared, analyses, sightings: Mutex::default(), throttle: Default::default() });
    let routes = Router::new()
        .route("/", get(overview))
        .route("/trials/{id}", get(trial_page))
        .route("/api/trials/{id}", get(trial_json))
        .route("/metrics", get(metrics::metrics))
        .route("/healthz", get(health))
        .route("/live.js", get(([(header::CONTENT_TYPE, "text/javascript")], include_str!("live.js"))))
        .layer(middleware::from_fn_with_state(site.clone(), guard::guard))
        .with_state(site);
    let mut stopping = stop.clone();
    let server = axum::serve(listener, routes.into_make_service_with_connect_info::<std::net::SocketAddr>())
        .with_graceful_shutdown(async move { drop(stopping.wait_for(|&stop| stop).await) });
    // A client that never finishes its request must not hold up a stop.
    tokio::select! {
        _ = server => {}
        () = async { drop(stop.wait_for(|&stop| stop).await); tokio::time::sleep(Duration::from_secs(1)).await } => {}
    }
}

async fn health(State(site): State<Arc<Site>>) -> impl IntoResponse {
    match site.shared.board.is_healthy() {
        true => (StatusCode::OK, "ok\n"),
        false => {
            (StatusCode::SERVICE_UNAVAILABLE, "a worker is stuck or cannot write; see the daemon's log\n")
        }
    }
}

async fn overview(State(site): State<Arc<Site>>) -> Html<String> {
    Html(pages::overview(&site.shared.board.cards(), (site.shared.clock)()))
}

async fn trial_page(
    State(site): State<Arc<Site>>,
    Extension(visitor): Extension<Visitor>,
    Path(id): Path<String>,
) -> Result<Html<String>, Refusal> {
    let (status, analysis) = site.status(&id, &visitor).await?;
    let faults = site.shared.board.with_card(&id, |card| card.error.clone());
    Ok(Html(pages::trial(&status, &analysis.charts, faults, &site.shared.store.recent(&id, 12).await?)))
}

async fn trial_json(
    State(site): State<Arc<Site>>,
    Extension(visitor): Extension<Visitor>,
    Path(id): Path<String>,
) -> Result<Json<Status>, Refusal> {
    Ok(Json(site.status(&id, &visitor).await?.0))
}

impl Site {
    /// The only way to a trial's results, so the only place that must guard its blind.
    async fn status(
        self: &Arc<Self>,
        id: &str,
        visitor: &Visitor,
    ) -> Result<(Status, Arc<Analysis>), Refusal> {
        let trial =
            self.shared.config.trials.iter().find(|trial| trial.id == id).ok_or(Refusal::NotFound)?.clone();
        let state = self.shared.store.load(id).await?.state;
        // Lifting a blind in the configuration opens the page, but not unseen.
        if trial.is_blind(&state) || (state.was_blinded && !state.is_read_out()) {
            guard::note_sight(self, id, visitor.name(trial.is_blind(&state))?).await?;
        }
        let mut kept = self.analyses[id].lock().await;
        let (known, now) = (kept.clone(), (self.shared.clock)());
        let solve = move || {
            let CaughtUp { state, note } = query::caught_up(&trial, state, now)?;
            let of = (
                state.position(trial.plan_of(&state)),
                trial.plan_of(&state).clone(),
                last_word(&trial, &state),
            );
            let analysis =
                known.filter(|known| known.of == of).unwrap_or_else(|| Arc::new(analyse(&trial, &state)));
            let mut status = Status::new(&trial, &state, analysis.outlook.clone(), now);
            status.notes.extend(note);
            anyhow::Ok((status, analysis))
        };
        let (mut status, analysis) = tokio::task::spawn_blocking(solve).await??;
        status.note_mail(&self.shared.store.unsent().await?);
        *kept = Some(analysis.clone());
        Ok((status, analysis))
    }
}

fn last_word(trial: &Trial, state: &TrialState) -> u32 {
    if trial.plan_of(state).design.is_time_to_event() { state.ledger.last_rank } else { 0 }
}

fn analyse(trial: &Trial, state: &TrialState) -> Analysis {
    let plan = trial.plan_of(state);
    let at = state.position(plan);
    let mut charts =
        vec![report::probability_chart(plan, &report::trend(plan, state, 300), at.elapsed + at.trial_left)];
    charts.extend(report::curves::charts(plan, state));
    charts.extend(
        analysis::map(plan, &state.waypoints(plan), &at, None, solver::Precision::Auto)
            .ok()
            .filter(|map| !map.periods.is_empty())
            .map(|map| report::map::chart(plan, &map)),
    );
    Analysis {
        of: (at, plan.clone(), last_word(trial, state)),
        outlook: query::trial_outlook(trial, state),
        charts,
    }
}
