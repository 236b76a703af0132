/*
 * Rule 6, and one roster for each generation, through the ceremonies of two coordinators.
 *
 * The honest coordinator replaces one member with a newcomer. The liar keeps the members as they
 * are, deals two passes, and confirms anything. The ceremonies may overlap or follow each other.
 *
 * height.pml shows that a height has one entry, so here there is one ledger, to which any entry that
 * obeys the ledger's rules may be added at any time. Each member learns it at its own pace.
 */
#include "common.pml"

/* Members. Only the honest ones have a state. */
#define FIRST 0
#define SECOND 1
#define LEAVER 2
#define NEWCOMER 3
#define LIAR 4
#define HONEST_MEMBERS 4
#define FOUNDERS (only(FIRST) | only(SECOND) | only(LEAVER) | only(LIAR))

/* Ceremonies. The founding is the one that made the first key, before the model starts. */
#define FOUNDING 0
#define HONEST_CEREMONY 1
#define LIARS_CEREMONY 2
#define CEREMONIES 3

/* A dealing is the outcome of one pass. It stands for a roster hash, and for a member's shard. */
#define FOUNDING_DEALING 0
#define HONEST_DEALING 1
#define LIARS_DEALING 2
#define LIARS_OTHER_DEALING 3
#define DEALINGS 4
#define ceremonyOf(dealing) ((dealing) == LIARS_OTHER_DEALING -> LIARS_CEREMONY : (dealing))
#define dealingsOf(ceremony) \
  ((ceremony) == LIARS_CEREMONY -> only(LIARS_DEALING) | only(LIARS_OTHER_DEALING) : only(ceremony))

/* The liar's other dealing matches its commitments, but may not give the key. */
bool isOtherDealingFalse;
#define givesKey(dealing) ((dealing) != LIARS_OTHER_DEALING || !isOtherDealingFalse)

/* checkersOf, for the liar's ceremony: the coordinator first, and then the members that stay. */
#if defined(NO_CHECKERS)
#define CHECKERS 0
#elif defined(ONLY_F_CHECKERS)
#define CHECKERS only(LIAR)
#else
#define CHECKERS (only(LIAR) | only(FIRST))
#endif

/* What the entries add up to at each height. Each ceremony takes two entries. */
#define HEIGHTS 5
typedef Ledger {
  byte installed; /* The dealing of the present generation. */
  byte open /* The dealings of the open ceremonies. */
}
Ledger ledger[HEIGHTS];
byte top; /* The height of the last decided entry. */

typedef Ceremony {
  byte height; /* Of the entry that began it, or 0. */
  byte generation;
  byte holders
}
Ceremony ceremonies[CEREMONIES];
#define holdersOf(dealing) ceremonies[ceremonyOf(dealing)].holders
#define generationOf(dealing) ceremonies[ceremonyOf(dealing)].generation
#define latest ledger[top].installed

/* Between steps a member's memory equals its disk, so only the disk is kept. */
typedef Disk {
  byte height;
  byte shards
}
Disk disk[HONEST_MEMBERS];
#define ownLedger(member) ledger[disk[member].height]

/* The member that crashed between its two writes, and has not started again. */
#define NOBODY 255
byte crashed = NOBODY;

/* For each dealing, the honest holders that have sent a confirmation. It may never arrive. */
byte confirmations[DEALINGS];

byte installedGenerations = only(0);

bool oneRosterPerGeneration = true;
bool latestShardsOnDisk = true;
bool shardsGiveKey = true;
bool ownShardOnDisk = true;
bool noSpentShard = true;
bool goalNotReached = true;

/* The step that is being taken. These are cleared after it, so they add no states. */
byte member, ceremony, dealing, height, kept, index, count;

/* The properties, which are checked after every step and every crash. */

#define holds(member, dealing) has(disk[member].shards, dealing)
#define lacks(member, dealing) (has(holdersOf(dealing), member) && !holds(member, dealing))

/* Said without the rule that erases: its ceremony has closed, or a generation has overtaken it. */
#define holdsSpent(member, dealing) \
  (holds(member, dealing) && dealing != ownLedger(member).installed && \
    (!has(ownLedger(member).open, dealing) || \
      generationOf(dealing) <= generationOf(ownLedger(member).installed)))

inline checkProperties() {
  count = 0;
  for (index : 0 .. HONEST_MEMBERS - 1) {
    require(latestShardsOnDisk, !lacks(index, latest));
    require(ownShardOnDisk, !lacks(index, ownLedger(index).installed));
    require(noSpentShard, index == crashed ||
      !(holdsSpent(index, FOUNDING_DEALING) || holdsSpent(index, HONEST_DEALING) ||
        holdsSpent(index, LIARS_DEALING) || holdsSpent(index, LIARS_OTHER_DEALING)));
    count = count + holds(index, latest)
  }
  require(shardsGiveKey, count >= THRESHOLD && givesKey(latest))
}

/* The ledger's rules, from generations.ts. */

inline append() {
  top++;
  ledger[top].installed = ledger[top - 1].installed;
  ledger[top].open = ledger[top - 1].open
}

inline beginCeremony() {
  append();
  ledger[top].open = ledger[top].open | dealingsOf(ceremony);
  ceremonies[ceremony].height = top;
  ceremonies[ceremony].generation = generationOf(latest) + 1;
  ceremonies[ceremony].holders = (ceremony == HONEST_CEREMONY ->
    without(holdersOf(latest), only(LEAVER)) | only(NEWCOMER) : holdersOf(latest))
}

/* Any member may abandon a ceremony that has expired, and it may expire at any time. */
inline abandonCeremony() {
  append();
  ledger[top].open = without(ledger[top].open, dealingsOf(ceremony))
}

#ifdef THRESHOLD_CONFIRMS
#define isConfirmed(dealing) (sizeOf(confirmations[dealing]) + FAULTS >= THRESHOLD)
#else
#define isConfirmed(dealing) ((confirmations[dealing] | only(LIAR)) == holdersOf(dealing))
#endif

#define areBothOpen (has(ledger[top].open, HONEST_DEALING) && has(ledger[top].open, LIARS_DEALING))

inline installGeneration() {
#if defined(REACH_HONEST_INSTALL)
  require(goalNotReached, !(areBothOpen && dealing == HONEST_DEALING));
#elif defined(REACH_LIARS_INSTALL)
  require(goalNotReached,
    !(areBothOpen && dealing == LIARS_DEALING && isConfirmed(LIARS_OTHER_DEALING)));
#elif defined(REACH_SECOND_INSTALL)
  require(goalNotReached, generationOf(dealing) < 2);
#endif
  require(oneRosterPerGeneration, !has(installedGenerations, generationOf(dealing)));
  add(installedGenerations, generationOf(dealing));
  append();
  ledger[top].installed = dealing;
#ifdef INSTALL_LEAVES_OTHER_OPEN
  ledger[top].open = without(ledger[top].open, dealingsOf(ceremonyOf(dealing)))
#else
  ledger[top].open = 0
#endif
}

/* No entry can use the confirmations of a closed ceremony, so dropping them only saves states. */
inline dropUselessConfirmations() {
  for (index : 0 .. DEALINGS - 1) {
    confirmations[index] = (has(ledger[top].open, index) -> confirmations[index] : 0)
  }
}

/* A member's steps. */

/*
 * Context.eraseSpentShards, for the ledger at `height`. Its third clause, which serves a ledger that
 * is being rebuilt, never applies here.
 */
inline eraseSpentShards() {
  kept = disk[member].shards & (only(ledger[height].installed) | ledger[height].open)
}

/* Context.append for one decision or several, Member.#settle, and then the host's two writes. */
inline learnEntries() {
  choose(height, disk[member].height + 1, top);
  eraseSpentShards();
#ifdef SHARDS_BEFORE_LEDGER
  disk[member].shards = kept;
  if
  :: disk[member].height = height
  :: crashed == NOBODY -> crashed = member
  fi
#else
  disk[member].height = height;
  if
  :: disk[member].shards = kept
  :: crashed == NOBODY && kept != disk[member].shards -> crashed = member
  fi
#endif
}

/* Member.#settle also runs in a process's first step. */
inline restart() {
  crashed = NOBODY;
#ifndef NO_ERASE_AT_START
  height = disk[member].height;
  eraseSpentShards();
#ifdef REACH_ERASE_AT_START
  require(goalNotReached, !holds(member, FOUNDING_DEALING) || has(kept, FOUNDING_DEALING));
#endif
  disk[member].shards = kept
#endif
}

/* A member that is behind still serves a ceremony that has closed. */
#define mayTakeShard \
  (has(ownLedger(member).open, dealing) && has(holdersOf(dealing), member) && \
    (givesKey(dealing) || !has(CHECKERS, member)))

/* Context.addShard. */
inline storeShard() {
#if defined(NEW_SHARD_REPLACES_OLD)
  disk[member].shards = without(disk[member].shards, only(ownLedger(member).installed));
#elif defined(KEEP_LAST_PASS_ONLY)
  disk[member].shards = without(disk[member].shards, dealingsOf(ceremonyOf(dealing)));
#endif
  add(disk[member].shards, dealing)
}

/*
 * Participant.#judgeDealing. Passes come in any order, since a restart forgets which was the last. A
 * crash before the write leaves no trace, and a crash after it is the same as a lost confirmation.
 */
inline takeShard() {
#ifdef CONFIRM_BEFORE_SYNC
  add(confirmations[dealing], member);
  if
  :: storeShard()
  :: crashed == NOBODY -> crashed = member
  fi
#else
  storeShard();
  add(confirmations[dealing], member)
#endif
}

active proctype quorum() {
  atomic {
    if
    :: isOtherDealingFalse = false
    :: isOtherDealingFalse = true
    fi;
    ceremonies[FOUNDING].holders = FOUNDERS;
    disk[FIRST].shards = only(FOUNDING_DEALING);
    disk[SECOND].shards = only(FOUNDING_DEALING);
    disk[LEAVER].shards = only(FOUNDING_DEALING)
  }
  do
  :: atomic {
      if
      :: choose(ceremony, HONEST_CEREMONY, LIARS_CEREMONY);
        if
        :: ceremonies[ceremony].height == 0 -> beginCeremony()
        :: (ledger[top].open & dealingsOf(ceremony)) != 0 -> abandonCeremony()
        :: else -> goto clear
        fi
      :: choose(dealing, HONEST_DEALING, LIARS_OTHER_DEALING);
        if
        :: has(ledger[top].open, dealing) && isConfirmed(dealing) -> installGeneration()
        :: else -> goto clear
        fi
      :: choose(member, 0, HONEST_MEMBERS - 1);
        if
        :: member == crashed -> restart()
        :: member != crashed && disk[member].height < top -> learnEntries()
        :: member != crashed && ownLedger(member).open != 0 ->
          choose(dealing, HONEST_DEALING, LIARS_OTHER_DEALING);
          if
          :: mayTakeShard -> takeShard()
          :: else -> goto clear
          fi
        :: else -> goto clear
        fi
      fi;
      d_step {
        dropUselessConfirmations();
        checkProperties()
      }
clear:
      member = 0; ceremony = 0; dealing = 0; height = 0; kept = 0; index = 0; count = 0
    }
  od
}
