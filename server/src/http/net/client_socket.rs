//! The socket that HTTP is spoken on. It bears with a slow reader, and times out a stalled one.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use bytes::{Buf, Bytes};
use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Sleep, sleep};

use super::activity::{ConnectionActivity, RequestStep};

/// How long a write waits for the system to call the socket writable, before it tries anyway.
const WRITE_PATIENCE: Duration = Duration::from_millis(250);

/// A client's socket.
///
/// Linux calls a socket writable only when a third of its buffer is free, which takes a slow reader
/// longer than the stall timeout. So a write that has to wait is tried again now and then. Its
/// bytes are copied first, so that they do not keep the whole answer's memory alive.
pub struct ClientSocket<'a> {
    stream: &'a mut TcpStream,
    activity: ConnectionActivity,
    stall_timeout: Duration,
    /// Runs while a write waits.
    timer: Option<Pin<Box<Sleep>>>,
    /// The copy of bytes that count as written, and are not yet.
    unsent: Bytes,
    /// When the client was last seen to take something, while there are such bytes.
    last_progress: Instant,
}

impl<'a> ClientSocket<'a> {
    pub fn new(
        stream: &'a mut TcpStream,
        activity: ConnectionActivity,
        stall_timeout: Duration,
    ) -> Self {
        Self {
            stream,
            activity,
            stall_timeout,
            timer: None,
            unsent: Bytes::new(),
            last_progress: Instant::now(),
        }
    }

    /// Is ready once a write has waited for [`WRITE_PATIENCE`].
    fn poll_patience(&mut self, task: &mut Context<'_>) -> Poll<()> {
        let timer = self
            .timer
            .get_or_insert_with(|| Box::pin(sleep(WRITE_PATIENCE)));
        ready!(timer.as_mut().poll(task));
        self.timer = None;
        Poll::Ready(())
    }

    fn poll_send_unsent(&mut self, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        while !self.unsent.is_empty() {
            let sent = match Pin::new(&mut self.stream).poll_write(task, &self.unsent) {
                Poll::Ready(sent) => sent,
                Poll::Pending => {
                    ready!(self.poll_patience(task));
                    SockRef::from(&*self.stream).send(&self.unsent)
                }
            };
            match sent {
                Ok(count) => {
                    self.unsent.advance(count);
                    self.last_progress = Instant::now();
                    self.timer = None;
                }
                Err(error) if error.kind() != io::ErrorKind::WouldBlock => {
                    return Poll::Ready(Err(error));
                }
                Err(_) if self.last_progress.elapsed() > self.stall_timeout => {
                    tracing::info!("a client reads nothing, and is cut off (--stall-timeout)");
                    return Poll::Ready(Err(io::ErrorKind::TimedOut.into()));
                }
                Err(_) => {}
            }
        }
        // That frees the copy.
        self.unsent = Bytes::new();
        Poll::Ready(Ok(()))
    }
}

impl AsyncRead for ClientSocket<'_> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        ready!(Pin::new(&mut self.stream).poll_read(task, buffer))?;
        self.activity.advance(RequestStep::Idle, RequestStep::Head);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for ClientSocket<'_> {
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
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        ready!(self.poll_send_unsent(task))?;
        let written = Pin::new(&mut self.stream).poll_write_vectored(task, slices);
        if written.is_ready() {
            self.timer = None;
            return written;
        }

        // Bodies come in pieces, of which hyper holds less than a megabyte.
        ready!(self.poll_patience(task));
        let slices: Vec<&[u8]> = slices.iter().map(|slice| &**slice).collect();
        self.unsent = slices.concat().into();
        self.last_progress = Instant::now();
        // hyper now has room for the body's next piece, but asks for it only when it is woken.
        task.waker().wake_by_ref();
        Poll::Ready(Ok(self.unsent.len()))
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(self.poll_send_unsent(task))?;
        self.activity
            .advance(RequestStep::Flushing, RequestStep::Idle);
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(self.poll_send_unsent(task))?;
        Pin::new(&mut self.stream).poll_shutdown(task)
    }
}
