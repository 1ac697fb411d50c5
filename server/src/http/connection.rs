//! Accepting connections, timing out those that stall, and closing them so that the last answer arrives.

use std::io::{self, IoSlice};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, ready};
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderValue, Request, header};
use bytes::Bytes;
use hyper::body::{Body, Frame, Incoming, SizeHint};
use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{Sleep, sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tower_service::Service;

/// Serves for ever. Connections made before `draining` are in `open`; later ones get one answer,
/// so that probes can see the server leave.
pub async fn accept(
    listener: TcpListener,
    routes: Router,
    stall: Duration,
    draining: CancellationToken,
    open: TaskTracker,
) {
    loop {
        match listener.accept().await {
            Ok((stream, _)) if draining.is_cancelled() => {
                drop(tokio::spawn(serve(stream, routes.clone(), stall, None)))
            }
            Ok((stream, _)) => drop(open.spawn(serve(
                stream,
                routes.clone(),
                stall,
                Some(draining.child_token()),
            ))),
            Err(error) => {
                tracing::warn!(%error, "cannot accept a connection");
                sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

async fn serve(
    mut stream: TcpStream,
    routes: Router,
    stall: Duration,
    draining: Option<CancellationToken>,
) {
    let _ = stream.set_nodelay(true);
    let unread = Arc::new(AtomicBool::new(false));
    let service = hyper::service::service_fn(|request: Request<Incoming>| {
        let unread = unread.clone();
        unread.store(!request.body().is_end_stream(), Relaxed);
        let response = routes.clone().call(request.map(|body| Watched {
            body,
            unread: unread.clone(),
        }));
        async move {
            response.await.map(|mut response| {
                if unread.load(Relaxed) {
                    response
                        .headers_mut()
                        .insert(header::CONNECTION, HeaderValue::from_static("close"));
                }
                response
            })
        }
    });
    let ended = {
        let socket = TokioIo::new(Socket {
            stream: &mut stream,
            stall,
            blocked: None,
        });
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new())
            .header_read_timeout(stall)
            .keep_alive(draining.is_some())
            .title_case_headers(true);
        let mut connection = pin!(http.serve_connection(socket, service));
        match draining
            .unwrap_or_default()
            .run_until_cancelled(connection.as_mut())
            .await
        {
            Some(ended) => ended,
            None => {
                connection.as_mut().graceful_shutdown();
                connection.await
            }
        }
    };
    if ended.map_or_else(|error| error.is_parse(), |()| unread.load(Relaxed)) {
        linger(stream, stall).await;
    }
}

/// Most clients read only when they have sent everything, and closing a socket with unread bytes
/// resets it. So after an early refusal the rest of the upload is read and dropped, for a while.
async fn linger(stream: TcpStream, most: Duration) {
    let drain = async {
        while let Ok(Ok(())) = timeout(Duration::from_secs(5), stream.readable()).await {
            match discard(&stream) {
                // A crowd of refused uploads must not keep the runtime from other requests.
                Ok(1..) => tokio::task::yield_now().await,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                _ => break,
            }
        }
    };
    let _ = timeout(most, drain).await;
}

/// Drops bytes that have arrived, and says how many. Linux can do that without copying them.
#[cfg(target_os = "linux")]
fn discard(stream: &TcpStream) -> io::Result<usize> {
    use std::os::fd::AsRawFd;
    stream.try_io(tokio::io::Interest::READABLE, || {
        // SAFETY: the socket is open, and with MSG_TRUNC a TCP socket writes to no buffer (tcp(7)).
        let count = unsafe {
            libc::recv(
                stream.as_raw_fd(),
                std::ptr::null_mut(),
                2 << 20,
                libc::MSG_TRUNC,
            )
        };
        usize::try_from(count).map_err(|_| io::Error::last_os_error())
    })
}

#[cfg(not(target_os = "linux"))]
fn discard(stream: &TcpStream) -> io::Result<usize> {
    stream.try_read(&mut [0; 64 << 10])
}

/// A request's body that notes when it has been read to its end.
struct Watched {
    body: Incoming,
    unread: Arc<AtomicBool>,
}

impl Body for Watched {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
    ) -> Poll<Option<hyper::Result<Frame<Bytes>>>> {
        let frame = ready!(Pin::new(&mut self.body).poll_frame(task));
        if frame.is_none() || self.body.is_end_stream() {
            self.unread.store(false, Relaxed);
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

/// A socket whose writes fail once the client has taken nothing for `stall`.
struct Socket<'a> {
    stream: &'a mut TcpStream,
    stall: Duration,
    blocked: Option<Pin<Box<Sleep>>>,
}

impl AsyncRead for Socket<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(task, buffer)
    }
}

impl AsyncWrite for Socket<'_> {
    fn poll_write(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(task, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        pieces: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        if let Poll::Ready(written) = Pin::new(&mut self.stream).poll_write_vectored(task, pieces) {
            self.blocked = None;
            return Poll::Ready(written);
        }
        let stall = self.stall;
        ready!(
            self.blocked
                .get_or_insert_with(|| Box::pin(sleep(stall)))
                .as_mut()
                .poll(task)
        );
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(task)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(task)
    }
}
