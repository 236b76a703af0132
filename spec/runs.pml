/*
 * Rule 1 across a run, with three honest voters and one liar, who has all the powers that it has
 * in height.pml. That model covers the disk, and the override of a lock by a later certificate,
 * which takes a third ballot.
 *
 * Entry A is at height 1. B and C are rivals at height 2, and both follow A. So a ballot at height 1
 * can be for A alone, or for one of two runs that share A as their prefix.
 */
#include "common.pml"

#define VOTERS 3 /* The honest ones. */
#define BALLOTS 2 /* At each height, numbered from 1. */
#define NONE 0

#define RUN_A 1
#define RUN_AB 2
#define RUN_AC 3
#define RUN_B 4
#define RUN_C 5
#define RUNS 5
#define startOf(which) ((which) <= RUN_AC -> 1 : 2)

typedef Voting {
  byte height = 1; /* The first that is not in the voter's ledger. */
  byte promised;
  byte lockRun
}
Voting voting[VOTERS];

/* For each ballot and run, the honest voters that have sent a vote. */
byte votes[BALLOTS * RUNS];
#ifdef VOTE_COVERS_FIRST_ENTRY
#define votedOn(which) (startOf(which) == 1 -> RUN_A : (which))
#else
#define votedOn(which) (which)
#endif
#define votesFor(ballot, which) votes[((ballot) - 1) * RUNS + votedOn(which) - 1]
#define isEnough(voters) (sizeOf(voters) + FAULTS >= THRESHOLD)
#define isCertified(ballot, which) isEnough(votesFor(ballot, which))

/* A commit is for one entry, and names that entry's place in its run. */
#define A_ALONE 0
#define A_FIRST 1
#define B_ALONE 2
#define C_ALONE 3
#ifdef COMMIT_HIDES_START
#define B_SECOND B_ALONE
#define C_SECOND C_ALONE
#else
#define B_SECOND 4
#define C_SECOND 5
#endif
#define PLACES 6
byte commits[BALLOTS * PLACES];
#define commitsFor(ballot, place) commits[((ballot) - 1) * PLACES + (place)]

/* The places that have had a threshold of commits in one ballot. */
byte decided;
#define isDecided(place) has(decided, place)
#define isBDecided (isDecided(B_ALONE) || isDecided(B_SECOND))
#define isCDecided (isDecided(C_ALONE) || isDecided(C_SECOND))

bool oneEntryDecided = true;
bool oneRunDecided = true;
bool goalNotReached = true;

/* The step that is being taken. These are cleared after it, so they add no states. */
byte voter, ballot, proposed;

/* The voter's rules. */

#ifdef LOCK_COVERS_FIRST_ENTRY
#define isSameRun(left, right) ((left) == (right) || startOf(left) == 1)
#else
#define isSameRun(left, right) ((left) == (right))
#endif
#define mayVote (voting[voter].lockRun == NONE || isSameRun(voting[voter].lockRun, proposed))

#ifdef TAKE_HALF_A_RUN
#define mayTakeA (isDecided(A_ALONE) || isDecided(A_FIRST))
#else
#define mayTakeA isDecided(A_ALONE)
#endif

/* Once the senders are enough, it no longer matters who they were, and forgetting it saves states. */
inline record(senders) {
  add(senders, voter);
  senders = (isEnough(senders) -> only(VOTERS) - 1 : senders)
}

inline sendCommit(place) {
  record(commitsFor(ballot, place));
  if
  :: isDecided(place) || isEnough(commitsFor(ballot, place)) ->
    add(decided, place);
    /* Further commits to it change nothing. */
    commitsFor(1, place) = 0;
    commitsFor(2, place) = 0
  :: else
  fi
}

/* Voter.#consider and Voter.#vote. */
inline onPropose() {
  voting[voter].promised = ballot;
  if
  :: mayVote -> record(votesFor(ballot, proposed))
  :: else
  fi
}

/* Voter.onCertified. It commits to every entry of the run at once. */
inline onCertified() {
  voting[voter].promised = ballot;
  voting[voter].lockRun = proposed;
  if
  :: proposed == RUN_A -> sendCommit(A_ALONE)
  :: proposed == RUN_AB -> sendCommit(A_FIRST); sendCommit(B_SECOND)
  :: proposed == RUN_AC -> sendCommit(A_FIRST); sendCommit(C_SECOND)
  :: proposed == RUN_B -> sendCommit(B_ALONE)
  :: proposed == RUN_C -> sendCommit(C_ALONE)
  fi;
#ifdef REACH_RUN_DECIDED
  require(goalNotReached, !isDecided(B_SECOND));
#endif
#ifdef REACH_RIVAL_AFTER_PREFIX
  require(goalNotReached, !(isDecided(C_ALONE) && commitsFor(1, B_SECOND) != 0));
#endif
  require(oneEntryDecided, !(isBDecided && isCDecided));
  require(oneRunDecided, !(isDecided(A_ALONE) && isDecided(A_FIRST)))
}

/*
 * CatchUp.onDecided, which forgets the promise and the lock. A voter that takes a run of two has
 * left the model's heights and says no more, which is the same as never being asked again.
 */
inline takeA() {
  voting[voter].height = 2;
  voting[voter].promised = NONE;
  voting[voter].lockRun = NONE
}

active proctype quorum() {
  do
  :: atomic {
      choose(voter, 0, VOTERS - 1);
      if
      :: voting[voter].height == 1 && mayTakeA -> takeA()
      :: choose(ballot, 1, BALLOTS);
        choose(proposed, 1, RUNS);
        if
        :: startOf(proposed) == voting[voter].height && ballot > voting[voter].promised -> onPropose()
        :: startOf(proposed) == voting[voter].height && ballot >= voting[voter].promised &&
          isCertified(ballot, proposed) -> onCertified()
        :: else
        fi
      fi;
      voter = 0; ballot = 0; proposed = 0
    }
  od
}
