//! The family of dynamics over which the reserve is taken.

use super::keys::{DynamicsKind, LocalStochasticKeys};

/// Their misfit is judged without the noise of the particles, and that noise is far under what parts them.
const PARTICLES: u32 = 1 << 16;

/// Dynamics that differ from the default in one way. What is not fixed is chosen from the market.
struct Rival {
    name: &'static str,
    dynamics: DynamicsKind,
    fixed: &'static [(&'static str, f64)],
    /// Also fixed where no VIX chain can set it.
    without_vix: &'static [(&'static str, f64)],
}

const RIVALS: [Rival; 6] = [
    // Those of Bergomi's Smile Dynamics II.
    Rival {
        name: "slow reversion",
        dynamics: DynamicsKind::Bergomi,
        fixed: &[("k1", 6.0), ("k2", 0.25)],
        without_vix: &[("omega", 2.827), ("theta", 0.3)],
    },
    // Twice the typical speeds, with the factors' variance in the long run as it was.
    Rival {
        name: "fast reversion",
        dynamics: DynamicsKind::Bergomi,
        fixed: &[("k1", 60.0), ("k2", 3.0)],
        without_vix: &[("omega", 8.5)],
    },
    Rival {
        name: "low correlation",
        dynamics: DynamicsKind::Bergomi,
        fixed: &[("rho_sx", -0.6), ("rho_sy", -0.6), ("rho", 0.6)],
        without_vix: &[],
    },
    Rival {
        name: "high correlation",
        dynamics: DynamicsKind::Bergomi,
        fixed: &[("rho_sx", -0.97), ("rho_sy", -0.97), ("rho", 0.95)],
        without_vix: &[],
    },
    Rival { name: "rough", dynamics: DynamicsKind::Rough, fixed: &[("hurst", 0.1)], without_vix: &[] },
    Rival { name: "local vol", dynamics: DynamicsKind::LocalVol, fixed: &[], without_vix: &[] },
];

/// Each rival's name and keys. Local vol has no moves of its own to fit a VIX smile with.
pub(crate) fn rivals(has_vix: bool) -> Vec<(&'static str, LocalStochasticKeys)> {
    let keys = |rival: &Rival| {
        let fixed = [rival.fixed, if has_vix { &[] } else { rival.without_vix }].concat();
        (
            rival.name,
            LocalStochasticKeys { dynamics: rival.dynamics, fixed, particles: Some(PARTICLES), ..Default::default() },
        )
    };
    RIVALS.iter().filter(|rival| !(has_vix && rival.dynamics == DynamicsKind::LocalVol)).map(keys).collect()
}

/// The keys of the diffusion that is fitted to the smiles of a model with jumps.
pub(super) fn twin_without_jumps() -> LocalStochasticKeys {
    LocalStochasticKeys { dynamics: DynamicsKind::Heston, particles: Some(PARTICLES), ..Default::default() }
}
