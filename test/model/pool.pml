/*
 * The pool's protocol on two lanes: the caller, one worker and the stand-in. See src/pool/README.md.
 * Each statement is one atomic operation of src/pool. No wait has a time limit, so a lost wake-up is a deadlock.
 *
 * The caller runs program after program. It blocks in each, or leaves it to the workers, or comes back to help, or aborts it.
 * -DLATE_ANNOUNCEMENT makes a thread take its last look at the bell before it says that it will sleep.
 * -DLATE_BUSY_FLAG makes a thread look at its stop flag before it says that it is busy.
 */
#define LANES 2
#define SEATS 3
#define CALLER 0
#define STAND_IN 2
#define STAGES 2
#ifndef WIDE
#define WIDE 2 /* The chunks of the stage that has several. */
#endif
#define NONE 255
#define OWN (seat % LANES)
#define OWNER(lane) ((lane == 0 && callerAway) -> STAND_IN : lane)

byte first[LANES], end[LANES], stageOf[LANES];
/* A bell is a counter. All that a thread learns from it is whether it has changed since its own last look. */
bool rung[SEATS];
bool asleep[SEATS], busy[SEATS], stop[SEATS];
byte unfinished;
bool running, callerAway;

/* Only for the assertions. */
byte chunksIn[STAGES];
byte chunksDone[STAGES];
bool returned = true;

inline ring(lane) { d_step { rung[lane] = true; rung[STAND_IN] = rung[STAND_IN] || lane == 0 } }

inline wake(whom) { asleep[whom] = false }

/* Leaves `asleep` set if the thread is to wait until it is woken. */
inline prepareToSleep() {
#ifdef LATE_ANNOUNCEMENT
  if :: !rung[seat] -> asleep[seat] = true :: else fi
#else
  asleep[seat] = true;
  if :: rung[seat] -> asleep[seat] = false :: else fi
#endif
}

inline fill(lane, from, to) { d_step { stageOf[lane] = stage; first[lane] = from; end[lane] = to } }

inline open(staying) {
  if
  :: stage == STAGES -> running = false; ring(0); wake(CALLER)
  :: else ->
    unfinished = chunksIn[stage];
    if
    :: chunksIn[stage] == 1 && staying -> fill(OWN, 0, 1)
    :: chunksIn[stage] == 1 && !staying -> fill(0, 0, 1); ring(0)
    :: else ->
      if
      :: OWN == 0 -> fill(1, WIDE - 1, WIDE); ring(1); fill(0, 0, WIDE - 1); ring(0)
      :: else -> fill(0, 0, WIDE - 1); ring(0); fill(1, WIDE - 1, WIDE); ring(1)
      fi;
      /* With more threads than cores, either wake-up may be left out. */
      if :: wake(OWNER(0)) :: skip fi;
      if :: wake(1) :: skip fi
    fi
  fi
}

/* An empty lane is cleared, only so that there are fewer states. */
inline took(lane) {
  stage = stageOf[lane];
  if :: first[lane] == end[lane] -> first[lane] = 0; end[lane] = 0; stageOf[lane] = 0 :: else fi
}

inline claim() {
  d_step {
    if
    :: first[OWN] < end[OWN] -> chunk = first[OWN]; first[OWN]++; took(OWN)
    :: else -> chunk = NONE
    fi
  };
  if
  :: chunk == NONE && stealing ->
    d_step {
      if :: first[1 - OWN] < end[1 - OWN] -> end[1 - OWN]--; chunk = end[1 - OWN]; took(1 - OWN) :: else fi
    }
  :: else
  fi
}

inline compute() {
  d_step {
    assert(!returned);
    assert(stage == 0 || chunksDone[stage - 1] == (1 << chunksIn[stage - 1]) - 1);
    assert(chunk < chunksIn[stage] && (chunksDone[stage] & (1 << chunk)) == 0);
    chunksDone[stage] = chunksDone[stage] | (1 << chunk);
    claimed++; chunk = 0
  }
}

inline work() {
#ifndef LATE_BUSY_FLAG
  busy[seat] = true;
#endif
  do
  :: stop[seat] -> break
  :: else ->
#ifdef LATE_BUSY_FLAG
    busy[seat] = true;
#endif
    claim();
    if :: chunk == NONE -> stealing = true; claim() :: else fi;
    if :: chunk == NONE -> break :: else fi;
    do
    :: chunk == NONE -> break
    :: else -> compute(); if :: stop[seat] -> break :: else -> claim() fi
    od;
    if :: chunk != NONE -> break :: else fi;
    atomic { unfinished = unfinished - claimed; last = unfinished == 0; claimed = 0; stealing = false };
    if :: last -> last = false; stage++; open(true) :: else fi;
    stage = 0
  od;
  atomic { busy[seat] = false; stealing = false; last = false; claimed = 0; chunk = 0; stage = 0 }
}

proctype Worker(byte seat) {
  byte stage, chunk, claimed;
  bool stealing, last;
  do
  :: rung[seat] = false;
    if :: seat == STAND_IN && !callerAway :: else -> work() fi;
    prepareToSleep();
end_idle:
    !asleep[seat]
  od
}

/* The caller. Unlike an idle worker, it must not wait for ever. */
init {
  byte seat = CALLER;
  byte stage, chunk, claimed;
  bool stealing, last, aborted;
  atomic { run Worker(1); run Worker(STAND_IN) };
  do
  :: atomic {
      if :: chunksIn[0] = WIDE; chunksIn[1] = 1 :: chunksIn[0] = 1; chunksIn[1] = WIDE fi;
      returned = false
    };
    running = true;
    if :: callerAway = true :: callerAway = false fi;
    open(false);
    wake(OWNER(0));
    if
    :: callerAway -> !running
    :: callerAway ->
      stop[1] = true; stop[STAND_IN] = true;
      !busy[1]; !busy[STAND_IN];
      atomic { first[0] = 0; end[0] = 0; first[1] = 0; end[1] = 0; running = false; aborted = true; returned = true };
      stop[1] = false; stop[STAND_IN] = false
    :: true ->
      callerAway = false;
      do
      :: rung[seat] = false;
        if :: !running -> break :: else fi;
        work();
        prepareToSleep();
        !asleep[seat]
      od
    fi;
    atomic {
      assert(aborted || chunksDone[STAGES - 1] == (1 << chunksIn[STAGES - 1]) - 1);
      returned = true; aborted = false; chunksDone[0] = 0; chunksDone[1] = 0; chunksIn[0] = 0; chunksIn[1] = 0; unfinished = 0
    }
  od
}
