//! Natural numbers of any size that allocate nothing while they fit in 128 bits.

use num_bigint::BigUint;

/// The sum of its two parts.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Count {
    small: u128,
    large: BigUint,
}

impl From<u64> for Count {
    fn from(number: u64) -> Count {
        Count { small: number.into(), large: BigUint::ZERO }
    }
}

impl From<&Count> for BigUint {
    fn from(count: &Count) -> BigUint {
        &count.large + count.small
    }
}

impl Count {
    #[inline]
    fn is_small(&self) -> bool {
        self.large.bits() == 0
    }

    /// Whether nothing has been counted.
    #[inline]
    pub fn is_zero(&self) -> bool {
        self.small == 0 && self.is_small()
    }

    #[inline]
    fn add_small(&mut self, more: u128) {
        match self.small.checked_add(more) {
            Some(sum) => self.small = sum,
            None => self.large += more,
        }
    }

    /// Adds in place, and spills into the large part on overflow.
    #[inline]
    pub fn add(&mut self, more: &Count) {
        self.add_small(more.small);
        if !more.is_small() {
            self.large += &more.large;
        }
    }

    /// Adds `a * b` in place.
    #[inline]
    pub fn add_product(&mut self, a: &Count, b: &Count) {
        if let Some(product) = a.small.checked_mul(b.small)
            && a.is_small()
            && b.is_small()
        {
            self.add_small(product);
        } else {
            self.large += BigUint::from(a) * BigUint::from(b);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_and_products_outgrow_128_bits() {
        let mut count = Count::from(3);
        let mut exact = BigUint::from(3u8);
        for _ in 0..100 {
            count.add(&count.clone());
            count.add_product(&count.clone(), &u64::MAX.into());
            exact *= 2u8;
            exact += &exact * u64::MAX;
            assert_eq!(BigUint::from(&count), exact);
        }
    }
}
