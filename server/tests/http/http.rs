//! Just enough of an HTTP client to send half a request, or to stop reading.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::Value;

pub struct Connection(BufReader<TcpStream>);

pub struct Reply {
    pub status: u16,
    headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Connection {
    pub fn open(port: u16) -> io::Result<Self> {
        let stream = TcpStream::connect(("127.0.0.1", port))?;
        stream.set_read_timeout(Some(Duration::from_secs(120)))?;
        stream.set_nodelay(true)?;
        Ok(Self(BufReader::new(stream)))
    }

    /// Sends a head such as `GET /path`, for a body of `length` bytes or else a chunked one.
    pub fn begin(&mut self, line: &str, headers: &[&str], length: Option<usize>) -> io::Result<()> {
        let framing = length.map_or("Transfer-Encoding: chunked".into(), |length| {
            format!("Content-Length: {length}")
        });
        let host = if headers.iter().any(|header| header.starts_with("Host")) {
            ""
        } else {
            "Host: localhost\r\n"
        };
        let headers: String = headers
            .iter()
            .map(|header| format!("{header}\r\n"))
            .collect();
        self.send(format!("{line} HTTP/1.1\r\n{host}{headers}{framing}\r\n\r\n").as_bytes())
    }

    pub fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.get_mut().write_all(bytes)
    }

    pub fn send_chunked(&mut self, body: &[u8]) -> io::Result<()> {
        for chunk in body.chunks(70_001).chain([&[][..]]) {
            self.send(&[format!("{:x}\r\n", chunk.len()).as_bytes(), chunk, b"\r\n"].concat())?;
        }
        Ok(())
    }

    pub fn request(&mut self, line: &str, headers: &[&str], body: &[u8]) -> io::Result<Reply> {
        self.begin(line, headers, Some(body.len()))?;
        self.send(body)?;
        self.reply()
    }

    pub fn reply(&mut self) -> io::Result<Reply> {
        let mut lines = self.0.by_ref().lines();
        let first = lines.next().ok_or(io::ErrorKind::UnexpectedEof)??;
        let mut reply = Reply {
            status: first[9..12].parse().unwrap(),
            headers: Vec::new(),
            body: Vec::new(),
        };
        while let Some((name, value)) = lines
            .next()
            .ok_or(io::ErrorKind::UnexpectedEof)??
            .split_once(": ")
        {
            reply.headers.push((name.to_lowercase(), value.into()));
        }
        reply.body = vec![
            0;
            reply
                .header("content-length")
                .map_or(0, |length| length.parse().unwrap())
        ];
        self.0.read_exact(&mut reply.body)?;
        Ok(reply)
    }
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers
            .iter()
            .find(|header| header.0 == name)
            .map(|header| header.1.as_str())
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{:.400}", self.text());
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    /// A problem document with this status, whose detail holds `word`.
    #[track_caller]
    pub fn refused(self, status: u16, word: &str) -> Self {
        let reply = self.expect(status);
        assert_eq!(
            reply.header("content-type"),
            Some("application/problem+json")
        );
        assert_eq!(
            reply.header("retry-after").is_some(),
            matches!(status, 429 | 503)
        );
        assert_eq!(reply.json()["status"], status);
        assert!(
            reply.json()["detail"].as_str().unwrap().contains(word),
            "no {word:?} in {}",
            reply.text()
        );
        reply
    }
}
