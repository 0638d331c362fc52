/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a source does about each thing that befalls its device. Pure; docs/architecture.md has the
 * diagram. */
#pragma once

#include <glib.h>

typedef enum {
  PH_SOURCE_STARTING, /* no stream has started yet */
  PH_SOURCE_STREAMING,
  PH_SOURCE_STALLED,   /* the timeout has passed with no frame */
  PH_SOURCE_FAILING,   /* the stream failed, and is being started again */
  PH_SOURCE_ABSENT,    /* the device is being looked for */
  PH_SOURCE_RETURNING, /* it has been found, but has given no frame yet */
  PH_SOURCE_ENDED,
  PH_N_SOURCE_STATES,
} PhSourceState;

typedef enum {
  PH_ON_START,   /* a stream has started */
  PH_ON_FRAME,   /* a frame is ready to push */
  PH_ON_TIMEOUT, /* none has come for “timeout”, though there is a signal */
  PH_ON_FAILURE, /* a call has failed, and may work next time */
  PH_ON_REFUSAL, /* the device cannot do what is asked of it */
  PH_ON_DISCONNECTION,
  PH_ON_FOUND,
  PH_ON_NOT_FOUND,
  PH_ON_NEVER_FOUND, /* likewise, and it has not been open before */
  PH_ON_LAST_BUFFER,
  PH_N_SOURCE_EVENTS,
} PhSourceEvent;

/* What else a decision may depend on. */
typedef enum {
  PH_FACT_RECONNECT = 1 << 0, /* the property */
  PH_FACT_HAS_STREAMED = 1 << 1,
  PH_FACT_LACKS_SIGNAL = 1 << 2,
  PH_FACT_FAILED_LONG = 1 << 3,    /* failures have gone on for longer than the timeout */
  PH_FACT_RESTART_IS_DUE = 1 << 4, /* the stream has had its time to give a frame */
  PH_ALL_FACTS = (1 << 5) - 1,
} PhSourceFacts;

/* They are carried out in this order. */
typedef enum {
  PH_DO_STOP = 1 << 0, /* the stream */
  PH_DO_WARN = 1 << 1, /* of the failure */
  PH_DO_POST_STALLED = 1 << 2,
  PH_DO_POST_DISCONNECTED = 1 << 3,
  PH_DO_POST_RECONNECTED = 1 << 4,
  PH_DO_ERROR = 1 << 5,  /* post the failure, and give up */
  PH_DO_DETACH = 1 << 6, /* close the device */
  PH_DO_RESTART = 1 << 7,
  PH_DO_RETRY_LATER = 1 << 8,
  PH_DO_SEARCH_LATER = 1 << 9,
  PH_DO_RESET_TIMEOUT = 1 << 10,
} PhSourceActions;

typedef struct {
  PhSourceState state;
  /* PH_DO_WARN and PH_DO_POST_STALLED happen once between two frames. These have. */
  PhSourceActions reported;
} PhSourceMachine;

PhSourceActions ph_source_machine_step (
    PhSourceMachine *machine, PhSourceEvent event, PhSourceFacts facts);
/* Whether downstream has been told that frames are not coming. */
gboolean ph_source_machine_is_in_outage (const PhSourceMachine *machine);
