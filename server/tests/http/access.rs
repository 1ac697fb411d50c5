//! Keys, and pages of other sites.

use crate::harness::Server;

const CALL: &str = "POST /v1/upsample?factor=2";

#[test]
fn any_key_in_the_file_opens_the_api_and_none_is_logged() {
    // As an editor on Windows would save it.
    let keys = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&keys, "\u{feff}old-s3cret\r\n\r\nnew-s3cret\n").unwrap();
    let path = keys.path().display();
    let server = Server::start(&format!("--api-key-file {path} --log-level debug"));

    for header in [
        "Authorization: Bearer old-s3cret",
        "authorization: bearer new-s3cret",
    ] {
        server.request(CALL, &[header], b"[1]").expect(200);
    }
    for header in [
        "A: b",
        "Authorization: Bearer ",
        "Authorization: Bearer old-s3cre",
        "Authorization: Basic old-s3cret",
    ] {
        let reply = server.request(CALL, &[header], b"[1]").refused(401, "key");
        assert_eq!(reply.header("www-authenticate"), Some("Bearer"));
    }

    for guarded in [
        "/v1/devices",
        "/v1/plan",
        "/v1/jobs/any",
        "/v1/jobs/any/result",
    ] {
        server.get(guarded).expect(401);
    }
    for open in ["/healthz", "/readyz", "/metrics", "/openapi.json"] {
        assert!(!server.get(open).expect(200).text().contains("s3cre"));
    }

    let log = server.log();
    assert!(log.contains("401"));
    assert!(!log.contains("s3cre"));
}

#[test]
fn without_a_key_only_the_servers_own_page_may_call_it() {
    let server = Server::start("");
    let call = |headers: &[&str]| server.request(CALL, headers, b"[1]");

    call(&["Origin: http://localhost"]).expect(200);
    let own_page_by_address = [
        "Host: [::1]:80",
        "Origin: http://[::1]:80",
        "Sec-Fetch-Site: same-origin",
    ];
    call(&own_page_by_address).expect(200);

    for header in [
        "Origin: https://site.example",
        "Origin: null",
        "Origin: http://localhost:3000",
        "Sec-Fetch-Site: same-site",
    ] {
        call(&[header]).refused(403, "another site");
    }
    let page_under_another_name = [
        "Host: localhost.site.example",
        "Sec-Fetch-Site: same-origin",
    ];
    call(&page_under_another_name).refused(403, "Host");
}

#[test]
fn no_auth_takes_any_host_name_but_no_other_sites_page() {
    let server = Server::start("--no-auth");
    let call = |header| server.request(CALL, &[header], b"[1]");
    call("Host: polyrate.example").expect(200);
    call("Origin: https://site.example").expect(403);
}
