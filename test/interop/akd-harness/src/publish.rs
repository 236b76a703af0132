//! `publish`: runs akd's directory, and has a quorum sign each of its epochs.

use std::path::Path;

use akd::{
    ecvrf::HardCodedAkdVRF,
    local_auditing::AuditBlobName,
    storage::{memory::AsyncInMemoryDatabase, StorageManager},
    AkdLabel, AkdValue, AzksParallelismConfig, Configuration, Directory,
};

use crate::{failure::Failure, log::write_blob, quorum::Quorum};

/// Gives the same `names` a new key in each epoch. Prints each attestation on a line.
pub async fn run_directory<C: Configuration>(
    bucket: &Path,
    epochs: u64,
    names: u64,
    quorum: &Quorum,
) -> Result<(), Failure> {
    let storage = StorageManager::new_no_cache(AsyncInMemoryDatabase::new());
    let parallelism = AzksParallelismConfig::default();
    let directory = Directory::<C, _, _>::new(storage, HardCodedAkdVRF, parallelism).await?;
    for epoch in 1..=epochs {
        let previous_hash = directory.get_epoch_hash().await?.hash();
        let batch = (0..names).map(|index| binding(index, epoch)).collect();
        let step = AuditBlobName {
            epoch,
            previous_hash,
            current_hash: directory.publish(batch).await?.hash(),
        };
        let range = directory.audit(epoch - 1, epoch).await?;
        // The blob comes first, since the members verify it before they sign.
        let blob = write_blob(bucket, step, &range.proofs[0])?;
        println!("{}", quorum.have_signed(&blob)?);
    }
    Ok(())
}

fn binding(index: u64, epoch: u64) -> (AkdLabel, AkdValue) {
    let (name, key) = (format!("user-{index}"), format!("key-{index}-{epoch}"));
    (AkdLabel(name.into()), AkdValue(key.into()))
}
