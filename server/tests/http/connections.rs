//! How long connections are kept, and how many.

use std::thread::sleep;
use std::time::Duration;

use crate::client::{BodyFraming, Connection};
use crate::harness::{Server, retry_while_unavailable};

const CALL: &str = "POST /v1/upsample?factor=2";

/// A connection that has had one answer.
fn used_connection(server: &Server) -> Connection {
    let mut connection = server.connect();
    connection.request(CALL, &[], b"[1]").unwrap().expect(200);
    connection
}

#[test]
fn an_idle_connection_outlasts_the_stall_timeout_and_half_a_head_does_not() {
    let server = Server::start("--stall-timeout 1s");
    let mut connection = used_connection(&server);
    sleep(Duration::from_secs(2));
    connection.request(CALL, &[], b"[1]").unwrap().expect(200);

    connection.send(b"GET /hea").unwrap();
    assert!(connection.is_closed_silently());
}

#[test]
fn the_idle_timeout_closes_an_idle_connection_and_none_that_is_in_a_request() {
    let server = Server::start("--idle-timeout 1s --stall-timeout 1h");
    let mut uploading = used_connection(&server);
    uploading
        .send_head(CALL, &[], BodyFraming::Length(3))
        .unwrap();

    assert!(used_connection(&server).is_closed_silently());
    uploading.send(b"[1]").unwrap();
    uploading.reply().unwrap().expect(200);
}

#[test]
fn past_the_limit_on_connections_work_is_refused_and_probes_are_answered() {
    let server = Server::start("--max-connections 2");
    let begin = || {
        let mut connection = server.connect();
        let headers = ["Expect: 100-continue"];
        connection
            .send_head(CALL, &headers, BodyFraming::Length(3))
            .unwrap();
        connection.reply().unwrap().expect(100);
        connection
    };
    let busy = [begin(), begin()];

    let reply = server
        .request(CALL, &[], b"[1]")
        .refused(503, "--max-connections");
    assert_eq!(reply.header("connection"), Some("close"));
    server.get("/readyz").expect(200);
    assert_eq!(server.metric("polyrate_connections_limit"), Some(2.0));

    for mut connection in busy {
        connection.send(b"[1]").unwrap();
        connection.reply().unwrap().expect(200);
    }
    retry_while_unavailable(|| server.request(CALL, &[], b"[1]")).expect(200);
}

#[test]
fn connections_that_do_nothing_make_way_for_one_with_work() {
    let server = Server::start("--max-connections 2 --idle-timeout 1h --stall-timeout 1h");
    let _idle = [used_connection(&server), server.connect()];
    retry_while_unavailable(|| server.request(CALL, &[], b"[1]")).expect(200);
}

#[cfg(unix)]
#[test]
fn a_low_limit_on_open_files_is_raised() {
    let server = Server::start_limited("-S -n 40", "");
    let _open: Vec<_> = (0..80).map(|_| used_connection(&server)).collect();
    assert!(server.metric("polyrate_connections") > Some(80.0));
}

#[cfg(unix)]
#[test]
fn connections_are_capped_below_a_limit_that_cannot_be_raised() {
    let server = Server::start_limited("-n 256", "");
    let most = server.metric("polyrate_connections_limit").unwrap();
    assert!((16.0..128.0).contains(&most), "{most}");
}
