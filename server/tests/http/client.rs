//! Just enough of an HTTP client to send half a request, or to stop reading.
//!
//! A request is named by its `line`, such as `GET /healthz`. Headers are whole lines too.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::Value;

/// Odd, so that chunks split samples.
const CHUNK_BYTES: usize = 70_001;

/// How a request says where its body ends.
#[derive(Clone, Copy)]
pub enum BodyFraming {
    Length(usize),
    Chunked,
}

/// One connection to a server on loopback.
pub struct Connection {
    stream: BufReader<TcpStream>,
}

impl Connection {
    pub fn open(port: u16) -> io::Result<Self> {
        let stream = TcpStream::connect(("127.0.0.1", port))?;
        stream.set_read_timeout(Some(Duration::from_secs(120)))?;
        stream.set_nodelay(true)?;
        let stream = BufReader::new(stream);
        Ok(Self { stream })
    }

    /// Sends a whole request, and reads its answer.
    pub fn request(&mut self, line: &str, headers: &[&str], body: &[u8]) -> io::Result<Reply> {
        self.send_head(line, headers, BodyFraming::Length(body.len()))?;
        self.send(body)?;
        self.reply()
    }

    /// Sends a whole request without a `Content-Length`, and reads its answer.
    pub fn request_chunked(&mut self, line: &str, body: &[u8]) -> io::Result<Reply> {
        self.send_head(line, &[], BodyFraming::Chunked)?;
        for chunk in body.chunks(CHUNK_BYTES) {
            let size = format!("{:x}\r\n", chunk.len());
            self.send(&[size.as_bytes(), chunk, b"\r\n"].concat())?;
        }
        self.send(b"0\r\n\r\n")?;
        self.reply()
    }

    /// Sends all of a request but its body.
    pub fn send_head(
        &mut self,
        line: &str,
        headers: &[&str],
        framing: BodyFraming,
    ) -> io::Result<()> {
        let mut lines = vec![format!("{line} HTTP/1.1")];
        if !headers.iter().any(|header| header.starts_with("Host")) {
            lines.push("Host: localhost".into());
        }
        lines.extend(headers.iter().map(|header| header.to_string()));
        lines.push(match framing {
            BodyFraming::Length(length) => format!("Content-Length: {length}"),
            BodyFraming::Chunked => "Transfer-Encoding: chunked".into(),
        });
        self.send((lines.join("\r\n") + "\r\n\r\n").as_bytes())
    }

    pub fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.get_mut().write_all(bytes)
    }

    /// Waits until the server closes the connection, and says whether it sent nothing before.
    pub fn is_closed_silently(&mut self) -> bool {
        matches!(self.stream.read(&mut [0]), Ok(0))
    }

    /// Reads exactly `count` bytes of a body.
    pub fn receive(&mut self, count: usize) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; count];
        self.stream.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// Reads the next answer. One that breaks off is an error.
    pub fn reply(&mut self) -> io::Result<Reply> {
        let mut reply = self.reply_head()?;
        reply.body = self.receive(reply.length())?;
        Ok(reply)
    }

    /// Reads the next answer up to its body.
    pub fn reply_head(&mut self) -> io::Result<Reply> {
        let status_line = self.read_line()?;
        let status = status_line.split(' ').nth(1).unwrap();
        let mut reply = Reply {
            status: status.parse().unwrap(),
            headers: Vec::new(),
            body: Vec::new(),
        };

        // The empty line that ends the head has no colon.
        while let Some((name, value)) = self.read_line()?.split_once(": ") {
            reply.headers.push((name.to_lowercase(), value.into()));
        }
        Ok(reply)
    }

    fn read_line(&mut self) -> io::Result<String> {
        let line = self.stream.by_ref().lines().next();
        line.ok_or(io::ErrorKind::UnexpectedEof)?
    }
}

/// A server's answer.
pub struct Reply {
    pub status: u16,
    /// Names, in lower case, and values.
    pub headers: Vec<(String, String)>,
    pub body: Vec<u8>,
}

impl Reply {
    /// `name` is in lower case.
    pub fn header(&self, name: &str) -> Option<&str> {
        let (_, value) = self.headers.iter().find(|(given, _)| given == name)?;
        Some(value)
    }

    /// The length that it states for its body.
    pub fn length(&self) -> usize {
        self.header("content-length")
            .unwrap_or("0")
            .parse()
            .unwrap()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    /// Asserts its status.
    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{:.400}", self.text());
        self
    }

    /// Asserts that it accepts a job, and gives the job's path.
    #[track_caller]
    pub fn accepted_job(self) -> String {
        self.expect(202).header("location").unwrap().into()
    }

    /// Asserts that it is a problem document with this status, whose detail holds `word`.
    #[track_caller]
    pub fn refused(self, status: u16, word: &str) -> Self {
        let reply = self.expect(status);
        let content_type = reply.header("content-type");
        assert_eq!(content_type, Some("application/problem+json"));
        let is_temporary = matches!(status, 429 | 503);
        assert_eq!(reply.header("retry-after").is_some(), is_temporary);

        let problem = reply.json();
        assert_eq!(problem["status"], status);
        let detail = problem["detail"].as_str().unwrap();
        assert!(detail.contains(word), "no {word:?} in {detail:?}");
        reply
    }
}
