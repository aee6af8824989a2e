//! `rpg mount`, for real. Without FUSE these tests say so and pass, unless `RPG_TEST_FUSE` is set.

mod damage;
mod fixture;
mod names;
mod process;
mod snapshots;
mod trees;
