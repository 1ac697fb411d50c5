//! What can happen to files.

use std::fs;
use std::path::PathBuf;

use polyrate_jobs::{DirectoryStore, Id, JobState, JobStore, StoreError, StoreUsage};
use tempfile::TempDir;

use crate::support::{
    ROOMY, done, input_of, job, keyed_job, read_all, result_of, start_next, state_of, submit,
};

/// A store whose directory, and the parent of that, do not exist yet.
struct FreshStore {
    store: DirectoryStore,
    root: PathBuf,
    _folder: TempDir,
}

impl FreshStore {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let root = folder.path().join("state/jobs");
        Self {
            store: DirectoryStore::new(root.clone(), ROOMY),
            root,
            _folder: folder,
        }
    }
}

#[tokio::test]
async fn the_directory_is_made_at_the_first_submission() {
    let FreshStore { store, root, .. } = &FreshStore::new();
    assert!(store.take().await.unwrap().is_none());
    assert!(!store.remove(Id::random()).await.unwrap());
    assert_eq!(store.usage().await, Ok(StoreUsage::default()));
    store.sweep().await.unwrap();
    store.check_writable().await.unwrap();
    assert!(!root.exists());

    submit(store, job("x")).await;
    assert!(root.exists());
}

#[tokio::test]
async fn the_same_key_gives_another_id_in_another_store() {
    let first = FreshStore::new();
    let second = FreshStore::new();
    assert_ne!(
        submit(&first.store, keyed_job("k", "x")).await,
        submit(&second.store, keyed_job("k", "x")).await
    );
}

#[tokio::test]
async fn a_job_that_was_queued_in_format_1_is_run_and_found_by_its_key() {
    let FreshStore { store, root, .. } = &FreshStore::new();
    // The secret, the key and the id are test case 2 of RFC 4231. The input's CRC-32 is the
    // algorithm's check value, and the fingerprint is from sha256sum.
    let id = Id::parse("5bdcc146bf60754e6a042426089575c7").unwrap();
    let key = "what do ya want for nothing?";
    let record = concat!(
        r#"{"format":1,"nonce":"000102030405060708090a0b0c0d0e0f","#,
        r#""fingerprint":"b12810848a28a008c70dde542d4f6dac","#,
        r#""request":{"op":"resample","parameters":[["up","2"]],"trailer_bytes":0,"accept":null},"#,
        r#""input":{"bytes":9,"crc32":3421780262},"memory":1234,"result_bytes":0,"#,
        r#""accepted":1700000000000000,"expires":null,"end":null}"#,
    );
    let folder = root.join(format!("queued/{id}"));
    fs::create_dir_all(&folder).unwrap();
    fs::write(root.join("secret"), "Jefe").unwrap();
    fs::write(folder.join("record.json"), record).unwrap();
    fs::write(folder.join("input"), "123456789").unwrap();
    fs::write(folder.join("lease"), [0; 2]).unwrap();

    assert_eq!(submit(store, keyed_job(key, "123456789")).await, id);
    let lease = start_next(store).await;
    assert_eq!(lease.job().request, job("").request);
    assert_eq!(lease.job().crashes, 2);
    assert_eq!(input_of(&*lease).await, b"123456789");

    lease.finish(&done("y")).await.unwrap();
    let result = fs::read(root.join(format!("finished/{id}/result")));
    assert_eq!(result.unwrap(), b"y");
}

#[tokio::test]
async fn damaged_and_newer_records_do_not_stop_the_rest() {
    let FreshStore { store, root, .. } = &FreshStore::new();
    let record_of = |id| root.join(format!("queued/{id}/record.json"));
    let cut_short = submit(store, job("x")).await;
    fs::write(record_of(cut_short), "{\"form").unwrap();
    let missing = submit(store, job("x")).await;
    fs::remove_file(record_of(missing)).unwrap();
    let newer = submit(store, job("x")).await;
    fs::write(record_of(newer), "{\"format\": 3}").unwrap();
    let sound = submit(store, job("x")).await;

    let lease = start_next(store).await;
    assert_eq!(lease.job().id, sound);
    assert!(store.take().await.unwrap().is_none());

    for id in [cut_short, missing] {
        let Some(JobState::Failed(failure)) = state_of(store, id).await else {
            panic!("a damaged job has not failed");
        };
        assert!(failure.detail.contains("damaged"));
        assert!(store.remove(id).await.unwrap());
    }

    store.sweep().await.unwrap();
    assert_eq!(store.status(newer).await, Err(StoreError::Newer(3)));
    assert!(root.join(format!("queued/{newer}/input")).exists());
}

#[tokio::test]
async fn changed_bytes_are_never_passed_on_as_whole() {
    let FreshStore { store, root, .. } = &FreshStore::new();
    let id = submit(store, job("input")).await;
    fs::write(root.join(format!("queued/{id}/input")), "inpuT").unwrap();
    let lease = start_next(store).await;
    let input = read_all(lease.input().await.unwrap()).await;
    assert!(matches!(input, Err(StoreError::Damaged(_))));

    lease.finish(&done("result")).await.unwrap();
    fs::write(root.join(format!("finished/{id}/result")), "Result").unwrap();
    let last_byte = store.answer_part(id, 5..6).await.unwrap().unwrap();
    let last_byte = read_all(last_byte.body).await;
    assert!(matches!(last_byte, Err(StoreError::Damaged(_))));

    fs::write(root.join(format!("finished/{id}/result")), "res").unwrap();
    let answer = store.answer(id).await;
    assert!(matches!(answer, Err(StoreError::Damaged(_))));
}

#[tokio::test]
async fn a_sweep_deletes_abandoned_drafts_and_nothing_of_the_users() {
    let FreshStore { store, root, .. } = &FreshStore::new();
    store.create().unwrap();
    let abandoned = root.join(format!("drafts/{}", Id::random()));
    let users_own = root.join("drafts/thesis");
    for folder in [&abandoned, &users_own] {
        fs::create_dir(folder).unwrap();
        fs::write(folder.join("input"), "half").unwrap();
    }

    store.sweep().await.unwrap();
    assert!(!abandoned.exists());
    assert!(users_own.join("input").exists());
}

#[tokio::test]
async fn an_unwritable_store_says_where_and_keeps_what_it_has() {
    let FreshStore { store, root, .. } = &FreshStore::new();
    let id = submit(store, job("x")).await;
    let lease = start_next(store).await;

    // Unlike permissions, a file in a folder's place stops root too.
    fs::remove_dir(root.join("drafts")).unwrap();
    fs::write(root.join("drafts"), "").unwrap();
    let refusal = store.submit(job("y")).await.unwrap_err().to_string();
    assert!(refusal.contains("drafts"), "{refusal}");
    assert!(refusal.contains("--jobs"), "{refusal}");
    assert!(lease.finish(&done("y")).await.is_err());
    assert!(store.check_writable().await.is_err());
    assert_eq!(state_of(store, id).await, Some(JobState::Running(0.0)));

    fs::remove_file(root.join("drafts")).unwrap();
    lease.finish(&done("y")).await.unwrap();
    assert_eq!(result_of(store, id).await, b"y");
}
