//! `log`: grows akd's own tree, and writes its prover's blobs as a bucket holds them.

use std::{fs, path::Path};

use akd::{
    append_only_zks::InsertMode,
    local_auditing::{AuditBlob, AuditBlobName},
    storage::{memory::AsyncInMemoryDatabase, StorageManager},
    Azks, AzksElement, AzksParallelismConfig, AzksValue, Configuration, NodeLabel,
    SingleAppendOnlyProof,
};

use crate::failure::Failure;

/// Starts from the empty tree, adds `leaves` in each epoch, and prints each blob's key.
pub async fn write_log<C: Configuration>(
    dir: &Path,
    seed: &str,
    epochs: u64,
    leaves: u64,
) -> Result<(), Failure> {
    let storage = StorageManager::new_no_cache(AsyncInMemoryDatabase::new());
    let parallelism = AzksParallelismConfig::default();
    let mut tree = Azks::new::<C, _>(&storage).await?;
    for epoch in 1..=epochs {
        let previous_hash = tree.get_root_hash::<C, _>(&storage).await?;
        let batch = (0..leaves)
            .map(|index| seeded_leaf::<C>(seed, epoch, index))
            .collect();
        tree.batch_insert_nodes::<C, _>(&storage, batch, InsertMode::Directory, parallelism)
            .await?;
        // Production buckets name a blob after the epoch it ends at; `generate_audit_blobs` does not.
        let step = AuditBlobName {
            epoch,
            previous_hash,
            current_hash: tree.get_root_hash::<C, _>(&storage).await?,
        };
        let range = tree
            .get_append_only_proof::<C, _>(&storage, epoch - 1, epoch, parallelism)
            .await?;
        write_blob(dir, step, &range.proofs[0])?;
        println!("{step}");
    }
    Ok(())
}

fn seeded_leaf<C: Configuration>(seed: &str, epoch: u64, index: u64) -> AzksElement {
    let draw = |part: &str| C::hash(format!("{seed}/{epoch}/{index}/{part}").as_bytes());
    AzksElement {
        label: NodeLabel::new(draw("label"), 256),
        value: AzksValue(draw("commitment")),
    }
}

pub fn write_blob(
    dir: &Path,
    step: AuditBlobName,
    proof: &SingleAppendOnlyProof,
) -> Result<AuditBlob, Failure> {
    let blob = AuditBlob::new(step.previous_hash, step.current_hash, step.epoch, proof)
        .map_err(|error| Failure::CannotRun(format!("akd cannot encode {step}: {error:?}")))?;
    let file = dir.join(step.to_string());
    fs::create_dir_all(file.parent().unwrap_or(dir))?;
    // A member that follows the folder must never see half a blob.
    let partial = file.with_extension("partial");
    fs::write(&partial, &blob.data)?;
    fs::rename(partial, file)?;
    Ok(blob)
}
