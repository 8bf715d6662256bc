#![doc = include_str!("../README.md")]

mod smile;

pub use smile::Smile;
