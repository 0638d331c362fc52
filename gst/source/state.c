/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "state.h"

#define ONCE_AN_OUTAGE (PH_DO_WARN | PH_DO_POST_STALLED)

typedef struct {
  PhSourceState state;
  PhSourceActions actions;
} Transition;

static gboolean
is_away (PhSourceState state)
{
  return state == PH_SOURCE_ABSENT || state == PH_SOURCE_RETURNING;
}

static gboolean
is_worth_retrying (PhSourceState state, gboolean is_refusal, PhSourceFacts facts)
{
  if (!(facts & PH_FACT_HAS_STREAMED))
    return is_away (state) && !is_refusal;
  /* A device that has just returned, or has no signal, may not be itself yet. */
  if (is_away (state) || (facts & PH_FACT_LACKS_SIGNAL))
    return TRUE;
  return !is_refusal && ((facts & PH_FACT_RECONNECT) || !(facts & PH_FACT_FAILED_LONG));
}

static Transition
after_failure (PhSourceState state, gboolean is_refusal, PhSourceFacts facts)
{
  if (!is_worth_retrying (state, is_refusal, facts))
    return (Transition){ state, PH_DO_STOP | PH_DO_ERROR };
  if (state == PH_SOURCE_FAILING || is_away (state))
    return (Transition){ state, PH_DO_STOP | PH_DO_WARN | PH_DO_RETRY_LATER };
  /* A stream that recovers at once is not worth a warning. */
  return (Transition){ PH_SOURCE_FAILING, PH_DO_STOP };
}

static Transition
after_disconnection (PhSourceState state, PhSourceFacts facts)
{
  PhSourceActions actions = PH_DO_STOP | (is_away (state) ? 0 : PH_DO_POST_DISCONNECTED);

  if (!(facts & PH_FACT_RECONNECT))
    return (Transition){ state, actions | PH_DO_ERROR };
  return (Transition){ PH_SOURCE_ABSENT, actions | PH_DO_DETACH | PH_DO_SEARCH_LATER };
}

static Transition
after_timeout (PhSourceState state, PhSourceFacts facts)
{
  /* A camera that has hung often wakes when its stream is started again. */
  gboolean restarts = (facts & PH_FACT_RECONNECT) && (facts & PH_FACT_RESTART_IS_DUE);

  return (Transition){ state == PH_SOURCE_STREAMING ? PH_SOURCE_STALLED : state,
    PH_DO_POST_STALLED | (restarts ? PH_DO_RESTART : 0) };
}

static Transition
decide (const PhSourceMachine *machine, PhSourceEvent event, PhSourceFacts facts)
{
  PhSourceState state = machine->state;

  switch (event) {
    case PH_ON_START:
      /* In any other state the silence goes on, however often the stream is started. */
      if (state == PH_SOURCE_STARTING || state == PH_SOURCE_STREAMING)
        return (Transition){ PH_SOURCE_STREAMING, PH_DO_RESET_TIMEOUT };
      return (Transition){ state };
    case PH_ON_FRAME:
      return (Transition){ PH_SOURCE_STREAMING, is_away (state) ? PH_DO_POST_RECONNECTED : 0 };
    case PH_ON_TIMEOUT:
      return after_timeout (state, facts);
    case PH_ON_FAILURE:
    case PH_ON_REFUSAL:
      return after_failure (state, event == PH_ON_REFUSAL, facts);
    case PH_ON_DISCONNECTION:
      return after_disconnection (state, facts);
    case PH_ON_FOUND:
      return (Transition){ PH_SOURCE_RETURNING, PH_DO_RESET_TIMEOUT };
    case PH_ON_NOT_FOUND:
      return (Transition){ PH_SOURCE_ABSENT, PH_DO_SEARCH_LATER };
    case PH_ON_NEVER_FOUND:
      return (Transition){ PH_SOURCE_ABSENT,
        PH_DO_SEARCH_LATER |
            (machine->reported & PH_DO_WARN ? 0 : PH_DO_WARN | PH_DO_POST_DISCONNECTED) };
    default:
      return (Transition){ PH_SOURCE_ENDED };
  }
}

PhSourceActions
ph_source_machine_step (PhSourceMachine *machine, PhSourceEvent event, PhSourceFacts facts)
{
  Transition next = decide (machine, event, facts);

  if (machine->state == PH_SOURCE_ENDED)
    return next.actions & PH_DO_STOP;

  PhSourceActions actions = next.actions & ~machine->reported;
  machine->state = next.state;
  machine->reported = event == PH_ON_FRAME ? 0 : machine->reported | (actions & ONCE_AN_OUTAGE);
  return actions;
}

gboolean
ph_source_machine_is_in_outage (const PhSourceMachine *machine)
{
  return is_away (machine->state) || (machine->reported & PH_DO_POST_STALLED);
}
