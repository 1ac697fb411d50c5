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
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::sleep;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tower_service::Service;

use super::socket::{WriteTimeout, linger};

/// The pause after a failure to accept, which mostly means that no file descriptor is free.
const ACCEPT_RETRY: Duration = Duration::from_millis(100);

/// How long a connection is kept open between requests.
enum KeepAlive {
    Until(CancellationToken),
    /// It is closed after its first answer.
    Never,
}

/// Serves for ever. Connections made before `draining` are tracked in `open`. Later ones get one
/// answer, so that probes can see the server leave.
pub async fn accept(
    listener: TcpListener,
    routes: Router,
    stall_timeout: Duration,
    draining: CancellationToken,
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
        let routes = routes.clone();
        if draining.is_cancelled() {
            tokio::spawn(serve(stream, routes, stall_timeout, KeepAlive::Never));
        } else {
            let keep_alive = KeepAlive::Until(draining.child_token());
            open.spawn(serve(stream, routes, stall_timeout, keep_alive));
        }
    }
}

/// Serves one connection to its end.
async fn serve(
    mut stream: TcpStream,
    routes: Router,
    stall_timeout: Duration,
    keep_alive: KeepAlive,
) {
    // An answer's last packet must not wait for the acknowledgement of the one before.
    let _ = stream.set_nodelay(true);
    let is_body_unread = Arc::new(AtomicBool::new(false));

    let ending = {
        let socket = TokioIo::new(WriteTimeout::new(&mut stream, stall_timeout));
        let service = service_fn(|request| answer(routes.clone(), request, is_body_unread.clone()));
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new())
            .header_read_timeout(stall_timeout)
            .keep_alive(matches!(keep_alive, KeepAlive::Until(_)))
            .title_case_headers(true);
        let mut connection = pin!(http.serve_connection(socket, service));

        match keep_alive {
            KeepAlive::Never => connection.await,
            KeepAlive::Until(draining) => {
                match draining.run_until_cancelled(connection.as_mut()).await {
                    Some(ending) => ending,
                    None => {
                        connection.as_mut().graceful_shutdown();
                        connection.await
                    }
                }
            }
        }
    };

    let may_still_be_sending = match ending {
        Ok(()) => is_body_unread.load(Relaxed),
        // hyper has itself refused the request's head, as for a URL that is too long.
        Err(error) => error.is_parse(),
    };
    if may_still_be_sending {
        linger(stream, stall_timeout).await;
    }
}

/// Passes a request to the routes. If they leave its body unread, the connection cannot carry
/// another request, and the answer says so.
async fn answer(
    mut routes: Router,
    request: Request<Incoming>,
    is_body_unread: Arc<AtomicBool>,
) -> Result<Response, Infallible> {
    is_body_unread.store(!request.body().is_end_stream(), Relaxed);
    let request = request.map(|body| WatchedBody {
        body,
        is_unread: is_body_unread.clone(),
    });

    let mut response = routes.call(request).await?;
    if is_body_unread.load(Relaxed) {
        let close = HeaderValue::from_static("close");
        response.headers_mut().insert(header::CONNECTION, close);
    }
    Ok(response)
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
