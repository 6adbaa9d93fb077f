//! Slowing down guesses at a password, for each address that they come from.

use std::collections::HashMap;
use std::net::{IpAddr, Ipv6Addr};
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::time::Instant;

/// What a wrong password costs, how many cost nothing, and the longest that a request is kept waiting.
const COST: Duration = Duration::from_secs(2);
const FREE_TRIES: u32 = 5;
const LONGEST_WAIT: Duration = Duration::from_secs(10);

/// When each address will have paid for its wrong passwords.
#[derive(Default)]
pub struct Throttle(Mutex<HashMap<IpAddr, Instant>>);

impl Throttle {
    /// Waits for a try's turn, or says that too many wait already. A right password is treated as a
    /// wrong one would be, or a quick answer would tell it apart.
    pub async fn admit(&self, from: IpAddr, is_right: bool) -> bool {
        let wait = wait(&mut *self.0.lock().await, from, is_right, Instant::now());
        if let Some(wait) = wait.filter(|wait| !wait.is_zero()) {
            tokio::time::sleep(wait).await;
        }
        wait.is_some()
    }
}

fn wait(
    paid_at: &mut HashMap<IpAddr, Instant>,
    from: IpAddr,
    is_right: bool,
    now: Instant,
) -> Option<Duration> {
    // One IPv6 host has a whole /64 to choose from.
    let from = match from.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    };
    paid_at.retain(|_, paid_at| *paid_at > now);
    let debt = paid_at.get(&from).map_or(Duration::ZERO, |&paid_at| paid_at - now);
    let wait = Some(debt.saturating_sub((FREE_TRIES - 1) * COST)).filter(|&wait| wait <= LONGEST_WAIT)?;
    if !is_right {
        paid_at.insert(from, now + debt + COST);
        if wait.is_zero() && debt + COST > (FREE_TRIES - 1) * COST {
            tracing::warn!("the dashboard is slowing down {from}, which keeps giving wrong passwords");
        }
    }
    Some(wait)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn however_guesses_are_timed_one_is_answered_for_each_two_seconds() {
        let (mut paid_at, start) = (HashMap::new(), Instant::now());
        let guess = |i: u32| {
            let from = Ipv6Addr::from_bits(1 << 120 | u128::from(i)).into();
            wait(&mut paid_at, from, false, start + i * Duration::from_millis(100))
        };
        assert_eq!((0..6000).filter_map(guess).count(), 300 + 9);
        let later = start + Duration::from_secs(600);
        assert_eq!(wait(&mut paid_at, [10, 0, 0, 1].into(), true, later), Some(Duration::ZERO));
    }
}
