//! `script`: runs akd's directory and client on a file of requests, one a line.
//!
//! Bytes are in hex. Each answer is a line that starts with the microseconds the request took.
//!
//! | Request | Answer |
//! |---|---|
//! | `publish NAME=VALUE...` | `EPOCH ROOT` |
//! | `prune NAME EPOCH` | `done` |
//! | `lookup NAME` | `PROOF` |
//! | `history NAME all\|COUNT` | `PROOF` |
//! | `verify-lookup KEY EPOCH ROOT NAME PROOF` | `valid VERSION/EPOCH/VALUE`, or `invalid` |
//! | `verify-history KEY EPOCH ROOT NAME PROOF all\|COUNT whole\|pruned` | the same, for each version |

use std::{fs, path::Path, time::Instant};

use akd::{
    ecvrf::HardCodedAkdVRF,
    proto::specs::types,
    storage::{memory::AsyncInMemoryDatabase, StorageManager},
    AkdLabel, AkdValue, AzksParallelismConfig, Configuration, Directory,
};
use protobuf::Message;

use crate::{arguments, client, failure::Failure};

type Storage = StorageManager<AsyncInMemoryDatabase>;
type TestDirectory<C> = Directory<C, AsyncInMemoryDatabase, HardCodedAkdVRF>;

pub async fn run_script<C: Configuration>(file: &Path) -> Result<(), Failure> {
    let storage = StorageManager::new_no_cache(AsyncInMemoryDatabase::new());
    let parallelism = AzksParallelismConfig::default();
    let directory = TestDirectory::<C>::new(storage.clone(), HardCodedAkdVRF, parallelism).await?;
    for line in fs::read_to_string(file)?.lines() {
        let words: Vec<&str> = line.split(' ').collect();
        let started = Instant::now();
        let answer = match answer(&directory, &storage, &words).await {
            Err(Failure::Invalid(_)) => "invalid".into(),
            other => other?,
        };
        println!("{} {answer}", started.elapsed().as_micros());
    }
    Ok(())
}

async fn answer<C: Configuration>(
    directory: &TestDirectory<C>,
    storage: &Storage,
    words: &[&str],
) -> Result<String, Failure> {
    match words {
        ["publish", pairs @ ..] => {
            let batch = pairs
                .iter()
                .copied()
                .map(binding)
                .collect::<Result<_, _>>()?;
            let head = directory.publish(batch).await?;
            Ok(format!("{} {}", head.epoch(), hex::encode(head.hash())))
        }
        ["prune", name, epoch] => {
            let (name, epoch) = (arguments::name(name)?, arguments::count(epoch)?);
            storage.tombstone_value_states(&name, epoch).await?;
            Ok("done".into())
        }
        ["lookup", name] => {
            let (proof, _) = directory.lookup(arguments::name(name)?).await?;
            Ok(hex::encode(
                types::LookupProof::from(&proof).write_to_bytes()?,
            ))
        }
        ["history", name, extent] => {
            let (name, extent) = (arguments::name(name)?, arguments::extent(extent)?);
            let (proof, _) = directory.key_history(&name, extent).await?;
            Ok(hex::encode(
                types::HistoryProof::from(&proof).write_to_bytes()?,
            ))
        }
        ["verify-lookup", claim @ ..] => client::verify_lookup::<C>(claim),
        ["verify-history", claim @ .., extent, values] => {
            client::verify_history::<C>(claim, arguments::extent(extent)?, *values == "pruned")
        }
        _ => Err(Failure::CannotRun(format!("{} is no request", words[0]))),
    }
}

fn binding(pair: &str) -> Result<(AkdLabel, AkdValue), Failure> {
    let (name, value) = pair
        .split_once('=')
        .ok_or_else(|| Failure::CannotRun(format!("{pair} is not NAME=VALUE")))?;
    Ok((arguments::name(name)?, AkdValue(hex::decode(value)?)))
}
