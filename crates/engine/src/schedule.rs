//! The engine's free choices: the order of work, and when to tidy up.

/// Makes each choice for speed or, given a seed, at random. Small test programs never grow enough
/// to set off the periodic passes, so a seed is what brings those under test.
pub(crate) struct Schedule(Option<fastrand::Rng>);

impl Schedule {
    pub fn new(seed: Option<u64>) -> Self {
        Self(seed.map(fastrand::Rng::with_seed))
    }

    /// Whether to take an optional step that is `worthwhile` or not.
    pub fn takes(&mut self, worthwhile: bool) -> bool {
        match &mut self.0 {
            Some(random) if worthwhile => random.bool(),
            Some(random) => random.u8(..16) == 0,
            None => worthwhile,
        }
    }

    /// The place in a queue of something that is best done at `rank`.
    pub fn rank(&mut self, rank: u32) -> u32 {
        self.0.as_mut().map_or(rank, |random| random.u32(..))
    }

    /// A size that is `best` for speed, or one that a small program can exceed.
    pub fn size(&mut self, best: u32) -> u32 {
        self.0.as_mut().map_or(best, |random| random.u32(1..4))
    }

    pub fn arrange<T>(&mut self, work: &mut [T]) {
        if let Some(random) = &mut self.0 {
            random.shuffle(work);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    /// Every outcome that a choice has in many tries.
    fn outcomes<T: Ord>(seed: Option<u64>, choose: impl Fn(&mut Schedule) -> T) -> Vec<T> {
        let mut schedule = Schedule::new(seed);
        Vec::from_iter(BTreeSet::from_iter((0..200).map(|_| choose(&mut schedule))))
    }

    fn arranged(schedule: &mut Schedule) -> [u8; 2] {
        let mut work = [1, 2];
        schedule.arrange(&mut work);
        work
    }

    #[test]
    fn without_a_seed_each_choice_is_the_one_for_speed() {
        let all =
            |s: &mut Schedule| (s.takes(true), s.takes(false), s.rank(7), s.size(64), arranged(s));
        assert_eq!(outcomes(None, all), [(true, false, 7, 64, [1, 2])]);
    }

    #[test]
    fn with_a_seed_each_choice_goes_every_way() {
        let seed = Some(1);
        assert_eq!(outcomes(seed, |s| s.takes(true)), [false, true]);
        assert_eq!(outcomes(seed, |s| s.takes(false)), [false, true]);
        assert_eq!(outcomes(seed, |s| s.rank(7) % 2), [0, 1]);
        assert_eq!(outcomes(seed, |s| s.size(64)), [1, 2, 3]);
        assert_eq!(outcomes(seed, arranged), [[1, 2], [2, 1]]);
    }
}
