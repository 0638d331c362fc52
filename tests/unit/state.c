/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The source's state machine, over every state, event and set of facts. */
#include "source/state.h"

#define STARTING PH_SOURCE_STARTING
#define STREAMING PH_SOURCE_STREAMING
#define STALLED PH_SOURCE_STALLED
#define FAILING PH_SOURCE_FAILING
#define ABSENT PH_SOURCE_ABSENT
#define RETURNING PH_SOURCE_RETURNING
#define ENDED PH_SOURCE_ENDED

#define STOP PH_DO_STOP
#define GIVE_UP (STOP | PH_DO_ERROR)
#define RETRY (STOP | PH_DO_WARN | PH_DO_RETRY_LATER)
#define SEARCH (STOP | PH_DO_DETACH | PH_DO_SEARCH_LATER)

#define IN(state) (1U << (state))
#define AWAY (IN (ABSENT) | IN (RETURNING))
#define ANY_STATE G_MAXUINT
#define SAME PH_N_SOURCE_STATES

/* The first rule that matches decides. */
static const struct {
  PhSourceEvent event;
  guint states;
  PhSourceFacts with;
  PhSourceFacts without;
  PhSourceState next;
  PhSourceActions actions;
} rules[] = {
  { PH_ON_START, IN (STARTING) | IN (STREAMING), 0, 0, STREAMING, PH_DO_RESET_TIMEOUT },
  { PH_ON_START, ANY_STATE, 0, 0, SAME, 0 },

  { PH_ON_FRAME, AWAY, 0, 0, STREAMING, PH_DO_POST_RECONNECTED },
  { PH_ON_FRAME, ANY_STATE, 0, 0, STREAMING, 0 },

  { PH_ON_TIMEOUT, IN (STREAMING), PH_FACT_RECONNECT | PH_FACT_RESTART_IS_DUE, 0, STALLED,
      PH_DO_POST_STALLED | PH_DO_RESTART },
  { PH_ON_TIMEOUT, IN (STREAMING), 0, 0, STALLED, PH_DO_POST_STALLED },
  { PH_ON_TIMEOUT, ANY_STATE, PH_FACT_RECONNECT | PH_FACT_RESTART_IS_DUE, 0, SAME,
      PH_DO_POST_STALLED | PH_DO_RESTART },
  { PH_ON_TIMEOUT, ANY_STATE, 0, 0, SAME, PH_DO_POST_STALLED },

  { PH_ON_FAILURE, AWAY, 0, 0, SAME, RETRY },
  { PH_ON_FAILURE, ANY_STATE, 0, PH_FACT_HAS_STREAMED, SAME, GIVE_UP },
  { PH_ON_FAILURE, ANY_STATE, PH_FACT_FAILED_LONG, PH_FACT_RECONNECT | PH_FACT_LACKS_SIGNAL, SAME,
      GIVE_UP },
  { PH_ON_FAILURE, IN (FAILING), 0, 0, SAME, RETRY },
  { PH_ON_FAILURE, ANY_STATE, 0, 0, FAILING, STOP },

  { PH_ON_REFUSAL, ANY_STATE, 0, PH_FACT_HAS_STREAMED, SAME, GIVE_UP },
  { PH_ON_REFUSAL, AWAY, 0, 0, SAME, RETRY },
  { PH_ON_REFUSAL, ANY_STATE, 0, PH_FACT_LACKS_SIGNAL, SAME, GIVE_UP },
  { PH_ON_REFUSAL, IN (FAILING), 0, 0, SAME, RETRY },
  { PH_ON_REFUSAL, ANY_STATE, 0, 0, FAILING, STOP },

  { PH_ON_DISCONNECTION, AWAY, PH_FACT_RECONNECT, 0, ABSENT, SEARCH },
  { PH_ON_DISCONNECTION, AWAY, 0, 0, SAME, GIVE_UP },
  { PH_ON_DISCONNECTION, ANY_STATE, PH_FACT_RECONNECT, 0, ABSENT,
      SEARCH | PH_DO_POST_DISCONNECTED },
  { PH_ON_DISCONNECTION, ANY_STATE, 0, 0, SAME, GIVE_UP | PH_DO_POST_DISCONNECTED },

  { PH_ON_FOUND, ANY_STATE, 0, 0, RETURNING, PH_DO_RESET_TIMEOUT },
  { PH_ON_NOT_FOUND, ANY_STATE, 0, 0, ABSENT, PH_DO_SEARCH_LATER },
  { PH_ON_NEVER_FOUND, ANY_STATE, 0, 0, ABSENT,
      PH_DO_WARN | PH_DO_POST_DISCONNECTED | PH_DO_SEARCH_LATER },
  { PH_ON_LAST_BUFFER, ANY_STATE, 0, 0, ENDED, 0 },
};

typedef void (*Check) (PhSourceState state, PhSourceEvent event, PhSourceFacts facts);

static void
check_every_case (gconstpointer check)
{
  for (guint state = 0; state < PH_N_SOURCE_STATES; state++)
    for (guint event = 0; event < PH_N_SOURCE_EVENTS; event++)
      for (guint facts = 0; facts <= PH_ALL_FACTS; facts++)
        ((Check) check) (state, event, facts);
}

static void
check_follows_the_rules (PhSourceState state, PhSourceEvent event, PhSourceFacts facts)
{
  PhSourceMachine machine = { state };
  PhSourceActions actions = ph_source_machine_step (&machine, event, facts);

  if (state == ENDED) {
    g_assert_cmpuint (machine.state, ==, ENDED);
    g_assert_cmphex (actions & ~STOP, ==, 0);
    return;
  }
  for (guint i = 0; i < G_N_ELEMENTS (rules); i++) {
    if (rules[i].event != event || !(rules[i].states & IN (state)) ||
        (facts & rules[i].with) != rules[i].with || (facts & rules[i].without))
      continue;
    if (actions != rules[i].actions ||
        machine.state != (rules[i].next == SAME ? state : rules[i].next))
      g_error ("state %u with facts %#x breaks rule %u: state %u, actions %#x", state, facts, i,
          machine.state, actions);
    return;
  }
  g_error ("no rule has event %u in state %u", event, state);
}

static void
check_reports_once_an_outage (PhSourceState state, PhSourceEvent event, PhSourceFacts facts)
{
  const PhSourceActions reports = PH_DO_WARN | PH_DO_POST_STALLED | PH_DO_POST_DISCONNECTED;
  PhSourceMachine machine = { state };
  PhSourceActions first = ph_source_machine_step (&machine, event, facts);

  /* After an error the pipeline sends no further event. */
  if (first & PH_DO_ERROR)
    return;
  g_assert_cmphex (ph_source_machine_step (&machine, event, facts) & first & reports, ==, 0);

  ph_source_machine_step (&machine, PH_ON_FRAME, facts);
  if (machine.state == ENDED)
    return;
  g_assert_false (ph_source_machine_is_in_outage (&machine));
  g_assert_true (ph_source_machine_step (&machine, PH_ON_TIMEOUT, facts) & PH_DO_POST_STALLED);
  g_assert_true (ph_source_machine_is_in_outage (&machine));
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_data_func ("/state/transitions", check_follows_the_rules, check_every_case);
  g_test_add_data_func ("/state/reports", check_reports_once_an_outage, check_every_case);
  return g_test_run ();
}
