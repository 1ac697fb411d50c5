//! TCP: listening, and closing without a reset.

use std::io;
use std::mem::MaybeUninit;
use std::net::SocketAddr;
use std::time::Duration;

use socket2::SockRef;
use tokio::io::Interest;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::timeout;

/// How many connections may wait to be accepted: the most that Linux allows by default.
const BACKLOG: u32 = 4096;
/// A refused upload that pauses for this long is no longer waited for.
const LINGER_PAUSE: Duration = Duration::from_secs(5);

// With MSG_TRUNC, a TCP socket on Linux drops the bytes and writes nothing to the buffer (tcp(7)).
// The buffer's pages then stay untouched, so a large one costs no memory. Elsewhere it is filled.
#[cfg(target_os = "linux")]
const DISCARD_FLAGS: i32 = libc::MSG_TRUNC;
#[cfg(target_os = "linux")]
const DISCARD_BYTES: usize = 2 << 20;
#[cfg(not(target_os = "linux"))]
const DISCARD_FLAGS: i32 = 0;
#[cfg(not(target_os = "linux"))]
const DISCARD_BYTES: usize = 64 << 10;

/// Listens on `address`, even if an earlier server's connections there have not yet timed out.
pub fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };
    // On Windows this would let two servers share the port.
    socket.set_reuseaddr(cfg!(unix))?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

/// Drops the rest of a refused upload, for at most `longest`, and then closes the socket.
///
/// Most clients read only when they have sent everything, and closing a socket with unread bytes
/// resets it. Without this they would never see the refusal.
pub async fn linger(stream: TcpStream, longest: Duration) {
    let mut buffer = Box::new_uninit_slice(DISCARD_BYTES);
    let discard_all = async {
        while let Ok(Ok(())) = timeout(LINGER_PAUSE, stream.readable()).await {
            match discard(&stream, &mut buffer) {
                Ok(0) => break,
                // A crowd of refused uploads must not keep the runtime from other requests.
                Ok(_) => tokio::task::yield_now().await,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                Err(_) => break,
            }
        }
    };
    let _ = timeout(longest, discard_all).await;
}

/// Drops bytes that have arrived, and says how many. Zero means that the client has closed.
fn discard(stream: &TcpStream, buffer: &mut [MaybeUninit<u8>]) -> io::Result<usize> {
    stream.try_io(Interest::READABLE, || {
        SockRef::from(stream).recv_with_flags(buffer, DISCARD_FLAGS)
    })
}
