/* What both models share: the size of the quorum, sets, choices and named assertions. */

#define FAULTS 1 /* Of four members. */
#ifdef THRESHOLD_OF_TWO
#define THRESHOLD 2
#else
#define THRESHOLD 3
#endif

/* A set of the numbers 0 to 4 is a byte. */
#define only(item) (1 << (item))
#define has(set, item) (((set) & only(item)) != 0)
#define add(set, item) set = (set) | only(item)
#define without(set, others) ((set) & (255 - (others)))
#define sizeOf(set) (has(set, 0) + has(set, 1) + has(set, 2) + has(set, 3) + has(set, 4))

/* The search tries every value. */
inline choose(variable, lowest, highest) {
  variable = lowest;
  do
  :: variable < highest -> variable++
  :: break
  od
}

/*
 * Each property is a variable, so that Spin prints its name when it fails. -DONLY=NAME asserts that
 * property alone, since a broken safeguard may break several, and Spin stops at the first.
 */
#ifdef ONLY
#define require(property, condition) property = (condition); assert(ONLY)
#else
#define require(property, condition) property = (condition); assert(property)
#endif
