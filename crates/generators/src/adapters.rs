//! The generators as proptest, quickcheck and `arbitrary` know them, each behind its feature.

use crate::{Choices, Family, Specimen};

impl Specimen {
    /// A program of any family.
    pub fn generate(choices: &mut Choices) -> Self {
        Family::choose(Family::ALL, choices).generate(choices)
    }
}

#[cfg(feature = "proptest")]
impl Family {
    /// Its programs, for proptest. A smaller seed is no smaller a program, so it does not shrink.
    pub fn strategy(self) -> impl proptest::strategy::Strategy<Value = Specimen> {
        use proptest::prelude::{Strategy, any};
        any::<u64>().no_shrink().prop_map(move |seed| self.generate(&mut Choices::from_seed(seed)))
    }
}

#[cfg(feature = "quickcheck")]
impl quickcheck::Arbitrary for Specimen {
    fn arbitrary(source: &mut quickcheck::Gen) -> Self {
        // quickcheck's integers favour a few special values, so one alone would often repeat.
        let [seed, index] = [(); 2].map(|()| u64::arbitrary(source));
        Self::generate(&mut Choices::from_seed_and_index(seed, index))
    }
}

#[cfg(feature = "arbitrary")]
impl<'a> arbitrary::Arbitrary<'a> for Specimen {
    fn arbitrary(bytes: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        let length = bytes.arbitrary_len::<u8>()?;
        Ok(Self::generate(&mut Choices::from_bytes(bytes.bytes(length)?)))
    }

    fn arbitrary_take_rest(bytes: arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
        Ok(Self::generate(&mut Choices::from_bytes(bytes.take_rest())))
    }
}
