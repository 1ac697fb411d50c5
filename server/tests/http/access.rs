//! Keys, and pages of other sites.

use crate::harness::Server;

const CALL: &str = "POST /v1/upsample?factor=2";

#[test]
fn any_key_in_the_file_opens_the_api_and_none_is_logged() {
    let keys = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&keys, "\u{feff}old-s3cret\r\n\r\nnew-s3cret\n").unwrap();
    let server = Server::start(&format!(
        "--api-key-file {} --log-level debug",
        keys.path().display()
    ));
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
    for path in [
        "/v1/devices",
        "/v1/plan",
        "/v1/jobs/any",
        "/v1/jobs/any/result",
    ] {
        server.get(path).expect(401);
    }
    for path in ["/healthz", "/readyz", "/metrics", "/openapi.json"] {
        assert!(!server.get(path).expect(200).text().contains("s3cre"));
    }
    assert!(server.log().contains("401") && !server.log().contains("s3cre"));
}

#[test]
fn without_a_key_only_the_servers_own_page_may_call_it() {
    let server = Server::start("");
    let call = |headers: &[&str]| server.request(CALL, headers, b"[1]");
    call(&["Origin: http://localhost"]).expect(200);
    call(&[
        "Host: [::1]:80",
        "Origin: http://[::1]:80",
        "Sec-Fetch-Site: same-origin",
    ])
    .expect(200);
    for header in [
        "Origin: https://site.example",
        "Origin: null",
        "Origin: http://localhost:3000",
        "Sec-Fetch-Site: same-site",
    ] {
        call(&[header]).refused(403, "another site");
    }
    call(&[
        "Host: localhost.site.example",
        "Sec-Fetch-Site: same-origin",
    ])
    .refused(403, "Host");
}

#[test]
fn no_auth_takes_any_host_name_but_no_other_sites_page() {
    let server = Server::start("--no-auth");
    server
        .request(CALL, &["Host: polyrate.example"], b"[1]")
        .expect(200);
    server
        .request(CALL, &["Origin: https://site.example"], b"[1]")
        .expect(403);
}
