/*
 * Rule 1 at one height, with three honest voters and one liar.
 *
 * The liar signs anything, leads every ballot and runs the network. It keeps all that was ever sent,
 * and may show any of it to any voter, at any time, often or never. That covers whatever an honest
 * leader would do, and every loss, delay and replay, so neither leaders nor messages in flight have
 * a state of their own.
 */
#include "common.pml"

#define VOTERS 3 /* The honest ones. */
#define BALLOTS 3 /* Numbered from 1, in the order of compareBallots. */
#define ENTRIES 2 /* Numbered from 1. */
#define NONE 0

typedef Voting {
  byte promised;
  byte lockBallot;
  byte lockEntry
}
Voting memory[VOTERS];
Voting disk[VOTERS];

/* For each ballot and entry, the honest voters that have sent a vote, a commit or a share. */
byte votes[BALLOTS * ENTRIES];
byte commits[BALLOTS * ENTRIES];
byte shares[BALLOTS * ENTRIES];
#define subject(ballot, entry) (((ballot) - 1) * ENTRIES + (entry) - 1)
#define isEnough(voters) (sizeOf(voters) + FAULTS >= THRESHOLD)
#define isCertified(ballot, entry) isEnough(votes[subject(ballot, entry)])

/* The entries that have had a threshold of commits, and of shares. */
byte decidedEntries;
byte signedEntries;

bool oneEntryDecided = true;
bool oneEntrySigned = true;
bool goalNotReached = true;

/* The step that is being taken. These are cleared after it, so they add no states. */
byte voter, ballot, entry;
byte justification; /* The ballot of the certificate that comes with a proposal, or NONE. */

#ifdef REACH_SIGNED_AFTER_OVERRIDE
byte overriding[BALLOTS * ENTRIES]; /* The voters whose vote went against their own lock. */
#endif
#ifdef REACH_SIGNED_AFTER_RESTART
byte restartedWithLock;
#endif

/* The voter's rules. */

#ifdef MANY_VOTES_PER_BALLOT
#define mayAnswer (ballot >= memory[voter].promised)
#else
#define mayAnswer (ballot > memory[voter].promised)
#endif

#define isLockedOnAnother (memory[voter].lockEntry != NONE && memory[voter].lockEntry != entry)

#ifdef ANY_CERTIFICATE_OVERRIDES
#define isOverridden (justification != NONE)
#else
#define isOverridden (justification > memory[voter].lockBallot)
#endif

#ifdef NO_LOCK_RULE
#define mayVote true
#else
#define mayVote (!isLockedOnAnother || isOverridden)
#endif

#ifdef COMMIT_BELOW_PROMISE
#define mayCommit true
#else
#define mayCommit (ballot >= memory[voter].promised)
#endif

/* The disk. */

inline sync() {
  disk[voter].promised = memory[voter].promised;
  disk[voter].lockBallot = memory[voter].lockBallot;
  disk[voter].lockEntry = memory[voter].lockEntry
}

inline restart() {
#ifdef REACH_SIGNED_AFTER_RESTART
  if
  :: disk[voter].lockEntry != NONE -> add(restartedWithLock, voter)
  :: else
  fi;
#endif
  memory[voter].promised = disk[voter].promised;
  memory[voter].lockBallot = disk[voter].lockBallot;
  memory[voter].lockEntry = disk[voter].lockEntry
}

/* What is sent, and what a leader can make of it. */

/* Once the senders are enough, it no longer matters who they were, and forgetting it saves states. */
inline record(senders) {
  add(senders, voter);
  senders = (isEnough(senders) -> only(VOTERS) - 1 : senders)
}

/* A share fits only its own ballot, since it is made for that certificate's nonce commitments. */
inline sendShare() {
  record(shares[subject(ballot, entry)]);
  if
  :: isEnough(shares[subject(ballot, entry)]) ->
    add(signedEntries, entry);
#ifdef REACH_SIGNED_AFTER_OVERRIDE
    require(goalNotReached, !has(overriding[subject(ballot, entry)], voter));
#endif
#ifdef REACH_SIGNED_AFTER_RESTART
    require(goalNotReached, !has(restartedWithLock, voter));
#endif
    require(oneEntrySigned, sizeOf(signedEntries) <= 1)
  :: else
  fi
}

inline sendVote() {
  record(votes[subject(ballot, entry)]);
#ifdef REACH_SIGNED_AFTER_OVERRIDE
  if
  :: isLockedOnAnother -> add(overriding[subject(ballot, entry)], voter)
  :: else
  fi;
#endif
#ifdef SHARE_WITH_VOTE
  sendShare()
#endif
}

inline sendCommit() {
  record(commits[subject(ballot, entry)]);
  if
  :: isEnough(commits[subject(ballot, entry)]) ->
    add(decidedEntries, entry);
    require(oneEntryDecided, sizeOf(decidedEntries) <= 1)
  :: else
  fi;
#ifndef SHARE_WITH_VOTE
  sendShare()
#endif
}

/*
 * The voter's two steps. A crash before the sync leaves no trace, and a crash after it is the same
 * as a lost reply, so a crash inside a step needs a branch only where the reply goes first.
 */

/* Voter.#consider and Voter.#vote. A voter that is locked on another entry still promises. */
inline onPropose() {
  memory[voter].promised = ballot;
#ifndef VOTE_BEFORE_SYNC
  sync();
#endif
  if
  :: mayVote -> sendVote()
  :: else
  fi;
#ifdef VOTE_BEFORE_SYNC
  if
  :: sync()
  :: restart()
  fi
#endif
}

/* Voter.onCertified. It does not ask whether this voter voted for the entry. */
inline onCertified() {
  if
  :: ballot > memory[voter].promised -> memory[voter].promised = ballot
  :: else
  fi;
#ifdef COMMIT_BEFORE_SYNC
  sync(); /* The promise is safe, so that only the lock is at stake. */
#endif
  memory[voter].lockBallot = ballot;
  memory[voter].lockEntry = entry;
#ifdef COMMIT_BEFORE_SYNC
  sendCommit();
  if
  :: sync()
  :: restart()
  fi
#else
  sync();
  sendCommit()
#endif
}

active proctype quorum() {
  do
  :: atomic {
      choose(voter, 0, VOTERS - 1);
      if
      :: restart()
      :: choose(ballot, 1, BALLOTS);
        choose(entry, 1, ENTRIES);
        if
        :: mayAnswer ->
          /* Voter.#check takes only a true certificate, for this entry, from an earlier ballot. */
          choose(justification, NONE, ballot - 1);
          if
          :: justification == NONE || isCertified(justification, entry) -> onPropose()
          :: else
          fi
        :: mayCommit && isCertified(ballot, entry) -> onCertified()
        :: else
        fi
      fi;
      voter = 0; ballot = 0; entry = 0; justification = 0
    }
  od
}
