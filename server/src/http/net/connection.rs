//! Accepts connections, serves HTTP/1.1 on each, and closes it so that its last answer arrives.

use std::convert::Infallible;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderValue, Request, header};
use axum::response::Response;
use bytes::Bytes;
use hyper::body::{Body, Frame, Incoming, SizeHint};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::sleep;
use tokio_util::task::TaskTracker;
use tower_service::Service as _;

use super::activity::{ConnectionActivity, RequestStep};
use super::client_socket::ClientSocket;
use super::socket::linger;
use crate::http::service::{ConnectionPlace, ExcessConnection, IDLE_WHEN_CROWDED, Service};

/// The pause after a failure to accept, which mostly means that no file descriptor is free.
const ACCEPT_RETRY: Duration = Duration::from_millis(100);
/// How often a connection looks whether it has waited too long for a request.
const WATCH_PERIOD: Duration = Duration::from_millis(200);

/// Serves for ever. Connections made before the server drains are tracked in `open`. Later ones get
/// one answer, so that probes can see the server leave.
pub async fn accept(
    listener: TcpListener,
    routes: Router,
    service: Arc<Service>,
    open: TaskTracker,
) {
    loop {
        let stream = match listener.accept().await {
            Ok((stream, _peer)) => stream,
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                sleep(ACCEPT_RETRY).await;
                continue;
            }
        };
        let place = service.connections.take_place().await;
        let serving = serve(stream, place, routes.clone(), service.clone());
        if service.draining.is_cancelled() {
            tokio::spawn(serving);
        } else {
            open.spawn(serving);
        }
    }
}

/// What the requests of one connection share.
#[derive(Clone)]
struct ConnectionState {
    routes: Router,
    activity: ConnectionActivity,
    is_body_unread: Arc<AtomicBool>,
    is_excess: bool,
}

/// Serves one connection to its end.
async fn serve(
    mut stream: TcpStream,
    place: ConnectionPlace,
    routes: Router,
    service: Arc<Service>,
) {
    let place = service.connections.improve(place).await;
    // An answer's last packet must not wait for the acknowledgement of the one before.
    let _ = stream.set_nodelay(true);
    let state = ConnectionState {
        routes,
        activity: ConnectionActivity::new(),
        is_body_unread: Arc::default(),
        is_excess: place.is_excess,
    };

    let ending = tokio::select! {
        biased;
        ending = speak_http(&mut stream, &state, &service) => ending,
        () = no_request_comes(&state.activity, &service) => return,
    };
    let may_still_be_sending = match ending {
        Ok(()) => state.is_body_unread.load(Relaxed),
        // hyper has itself refused the request's head, as for a URL that is too long.
        Err(error) => error.is_parse(),
    };
    if may_still_be_sending {
        linger(stream, service.limits.stall_timeout).await;
    }
}

async fn speak_http(
    stream: &mut TcpStream,
    state: &ConnectionState,
    service: &Service,
) -> hyper::Result<()> {
    let socket = ClientSocket::new(stream, state.activity.clone(), service.limits.stall_timeout);
    let is_kept_alive = !state.is_excess && !service.draining.is_cancelled();
    let mut http = http1::Builder::new();
    // hyper's own timeout does not tell an idle connection from a stalled head.
    http.header_read_timeout(None)
        .keep_alive(is_kept_alive)
        .title_case_headers(true);
    let answers = service_fn(|request| answer(state.clone(), request));
    let mut connection = pin!(http.serve_connection(TokioIo::new(socket), answers));
    if !is_kept_alive {
        return connection.await;
    }

    // A token of its own, so that connections do not contend for the lock of the server's.
    let draining = service.draining.child_token();
    if let Some(ending) = draining.run_until_cancelled(connection.as_mut()).await {
        return ending;
    }
    connection.as_mut().graceful_shutdown();
    connection.await
}

/// Ends when the connection has waited too long for a request, or for the rest of one's head.
async fn no_request_comes(activity: &ConnectionActivity, service: &Service) {
    // While a request is being served, no wait for the next can run out sooner than this.
    let limits = &service.limits;
    let shortest_wait = IDLE_WHEN_CROWDED
        .min(limits.idle_timeout)
        .min(limits.stall_timeout);
    loop {
        let is_serving = matches!(activity.current().step, RequestStep::Serving);
        let period = if is_serving {
            shortest_wait.max(WATCH_PERIOD)
        } else {
            WATCH_PERIOD
        };
        sleep(period).await;
        let current = activity.current();
        let mut longest = match current.step {
            RequestStep::Idle => service.limits.idle_timeout,
            RequestStep::Head => service.limits.stall_timeout,
            RequestStep::Serving | RequestStep::Flushing => continue,
        };
        if service.connections.is_crowded() {
            longest = longest.min(IDLE_WHEN_CROWDED);
        }
        if current.age() >= longest {
            return;
        }
    }
}

/// Passes a request to the routes. If they leave its body unread, the connection cannot carry
/// another request, and the answer says so.
async fn answer(
    mut state: ConnectionState,
    request: Request<Incoming>,
) -> Result<Response<AnswerInProgress>, Infallible> {
    state.activity.begin(RequestStep::Serving);
    state
        .is_body_unread
        .store(!request.body().is_end_stream(), Relaxed);
    let mut request = request.map(|body| WatchedBody {
        body,
        is_unread: state.is_body_unread.clone(),
    });
    if state.is_excess {
        request.extensions_mut().insert(ExcessConnection);
    }

    let mut response = state.routes.call(request).await?;
    if state.is_body_unread.load(Relaxed) {
        let close = HeaderValue::from_static("close");
        response.headers_mut().insert(header::CONNECTION, close);
    }
    let activity = state.activity;
    Ok(response.map(|body| AnswerInProgress { body, activity }))
}

/// An answer's body that notes when the connection has taken all of it, and so drops it.
struct AnswerInProgress {
    body: axum::body::Body,
    activity: ConnectionActivity,
}

impl Drop for AnswerInProgress {
    fn drop(&mut self) {
        self.activity
            .advance(RequestStep::Serving, RequestStep::Flushing);
    }
}

impl Body for AnswerInProgress {
    type Data = Bytes;
    type Error = axum::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, axum::Error>>> {
        Pin::new(&mut self.body).poll_frame(task)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

/// A request's body that notes when it has been read to its end.
struct WatchedBody {
    body: Incoming,
    is_unread: Arc<AtomicBool>,
}

impl Body for WatchedBody {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
    ) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(task));
        if frame.is_none() || self.body.is_end_stream() {
            self.is_unread.store(false, Relaxed);
        }
        Poll::Ready(frame)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}
