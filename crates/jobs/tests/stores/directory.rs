//! What can happen to files.

use std::fs;
use std::path::PathBuf;

use super::*;

fn fresh() -> (TempDir, PathBuf, DirectoryStore) {
    let folder = TempDir::new().unwrap();
    let root = folder.path().join("state/jobs");
    (folder, root.clone(), DirectoryStore::new(root, ROOMY))
}

#[tokio::test]
async fn the_directory_is_made_at_the_first_submission() {
    let (_folder, root, store) = fresh();
    assert!(store.take().await.unwrap().is_none());
    assert!(!store.remove(Id::random()).await.unwrap());
    assert_eq!(store.usage().await, Ok(Usage::default()));
    store.sweep().await.unwrap();
    assert!(!root.exists());
    store.submit(submission("x")).await.unwrap();
    assert!(root.exists());
}

#[tokio::test]
async fn the_same_key_gives_another_id_in_another_store() {
    let ((_a, _, first), (_b, _, second)) = (fresh(), fresh());
    assert_ne!(
        first.submit(keyed("k", "x")).await.unwrap().id,
        second.submit(keyed("k", "x")).await.unwrap().id
    );
}

#[tokio::test]
async fn damaged_and_newer_records_do_not_stop_the_rest() {
    let (_folder, root, store) = fresh();
    let mut ids = Vec::new();
    for content in [Some("{\"form"), None, Some("{\"format\": 2}")] {
        let id = store.submit(submission("x")).await.unwrap().id;
        let path = root.join(format!("queued/{id}/record.json"));
        content
            .map_or_else(
                || fs::remove_file(&path),
                |content| fs::write(&path, content),
            )
            .unwrap();
        ids.push(id);
    }
    let sound = store.submit(submission("x")).await.unwrap().id;
    let lease = started(&store).await;
    assert_eq!(lease.job().id, sound);
    assert!(store.take().await.unwrap().is_none());
    for &id in &ids[..2] {
        assert!(
            matches!(state(&store, id).await, Some(State::Failed(failure)) if failure.detail.contains("damaged"))
        );
        assert!(store.remove(id).await.unwrap());
    }
    store.sweep().await.unwrap();
    assert_eq!(store.status(ids[2]).await, Err(Error::Newer(2)));
    assert!(root.join(format!("queued/{}/input", ids[2])).exists());
}

#[tokio::test]
async fn changed_bytes_are_never_passed_on_as_whole() {
    let (_folder, root, store) = fresh();
    let id = store.submit(submission("input")).await.unwrap().id;
    fs::write(root.join(format!("queued/{id}/input")), "inpuT").unwrap();
    let lease = started(&store).await;
    assert!(matches!(
        read(lease.input().await.unwrap()).await,
        Err(Error::Damaged(_))
    ));
    lease.finish(&done("result")).await.unwrap();
    fs::write(root.join(format!("finished/{id}/result")), "res").unwrap();
    assert!(matches!(store.answer(id).await, Err(Error::Damaged(_))));
}

#[tokio::test]
async fn a_sweep_deletes_abandoned_drafts_and_nothing_of_the_users() {
    let (_folder, root, store) = fresh();
    store.create().unwrap();
    let (abandoned, own) = (
        root.join(format!("drafts/{}", Id::random())),
        root.join("drafts/thesis"),
    );
    for folder in [&abandoned, &own] {
        fs::create_dir(folder).unwrap();
        fs::write(folder.join("input"), "half").unwrap();
    }
    store.sweep().await.unwrap();
    assert!(!abandoned.exists() && own.join("input").exists());
}

#[tokio::test]
async fn an_unwritable_store_says_where_and_keeps_what_it_has() {
    let (_folder, root, store) = fresh();
    let id = store.submit(submission("x")).await.unwrap().id;
    let lease = started(&store).await;
    // Unlike permissions, a file in a folder's place stops root too.
    fs::remove_dir(root.join("drafts")).unwrap();
    fs::write(root.join("drafts"), "").unwrap();
    let refusal = store.submit(submission("y")).await.unwrap_err().to_string();
    assert!(
        refusal.contains("drafts") && refusal.contains("--jobs"),
        "{refusal}"
    );
    assert!(lease.finish(&done("y")).await.is_err());
    assert_eq!(state(&store, id).await, Some(State::Running(0.0)));

    fs::remove_file(root.join("drafts")).unwrap();
    lease.finish(&done("y")).await.unwrap();
    assert_eq!(result(&store, id).await, b"y");
}
