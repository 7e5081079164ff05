//! Argon2 password hashes.

use argon2::password_hash::PasswordHasher;
use argon2::password_hash::phc::Output;
use argon2::{Argon2, Block};

use crate::settings::opcua::PasswordHash;

/// The allocator keeps freed blocks of up to 32 MiB for itself, which would nearly double the
/// daemon's resident size for good. Asking for more costs nothing, as only what is used is touched.
const BLOCKS_RESERVED: usize = (33 << 20) / Block::SIZE;

pub fn hash_password(password: &str) -> anyhow::Result<String> {
    let hash = Argon2::default().hash_password(password.as_bytes());
    Ok(hash
        .map_err(|error| anyhow::anyhow!("cannot hash the password: {error}"))?
        .to_string())
}

/// Slow on purpose: call it off the server's thread.
pub fn verify(hash: &PasswordHash, password: &str) -> bool {
    let blocks = hash.params.block_count();
    let mut memory = Vec::with_capacity(blocks.max(BLOCKS_RESERVED));
    memory.resize(blocks, Block::default());
    let mut output = vec![0; hash.output.len()];
    let hasher = Argon2::new(hash.algorithm, hash.version, hash.params.clone());
    let hashed =
        hasher.hash_password_into_with_memory(password.as_bytes(), &hash.salt, &mut output, memory);
    // Outputs compare in constant time.
    hashed.is_ok() && Output::new(&output).is_ok_and(|output| output == hash.output)
}
