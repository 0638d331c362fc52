/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What every Pinhole element has: a device, its settings, and the properties for them. */
#pragma once

#include "caps/catalogue.h"
#include "enums.h"
#include "sys/connector.h"
#include "sys/discovery.h"

#define PH_N_PICTURE_CONTROLS 4

typedef struct _PhEndpoint PhEndpoint;

struct _PhEndpoint {
  GstElement *element;
  /* The V4L2_CAP_* bits of which a node needs one. */
  guint32 job;
  /* Ends the streaming thread's wait, so that it sees restart_wanted. May be NULL. */
  void (*wake) (GstElement *element);
  /* Called on a thread of its own when a virtual camera gains a reader. May be NULL. */
  GstElementCallAsyncFunc welcome_reader;

  /* Both atomic. */
  int restart_wanted;
  int readers;

  /* Guards the rest. Messages wait in the outbox until it is released. */
  GRecMutex lock;
  guint lock_depth;
  GQueue outbox;

  char *selector;
  int fd;
  /* The element waits for a device that is not there. */
  gboolean may_be_absent;
  PhIoMode io_mode;
  guint buffers; /* 0 for automatic */
  guint mbus_code;
  char *connector_name;
  v4l2_std_id norm;
  guint64 frequency;
  char *pixel_aspect;
  gboolean force_aspect;
  GstStructure *extra_controls;
  struct {
    gboolean is_set;
    int value;
  } picture[PH_N_PICTURE_CONTROLS];

  /* While open. Only the thread that streams or changes state replaces the device. */
  PhDevice *device;
  PhConnector connector;
  guint32 queue_capabilities; /* V4L2_BUF_CAP_*, once asked for */
  PhCatalogue *catalogue;
  GArray *controls; /* of PhControl, once something needs them */
  GArray *wishes;   /* the controls that were set, to be kept so */
  GList *balance_channels;
  /* From PAUSED up, a setting that changes the format waits for a restart of the stream. */
  gboolean active;
  gboolean connector_is_stale;
};

void ph_endpoint_init (PhEndpoint *endpoint, GstElement *element, guint32 job);
void ph_endpoint_clear (PhEndpoint *endpoint);
PhEndpoint *ph_endpoint_of (gpointer element);

PhEndpoint *ph_endpoint_lock (PhEndpoint *endpoint);
void ph_endpoint_unlock (PhEndpoint *endpoint);
typedef PhEndpoint PhEndpointLocker;
G_DEFINE_AUTOPTR_CLEANUP_FUNC (PhEndpointLocker, ph_endpoint_unlock)
/* Holds the lock until the end of the block. */
#define PH_ENDPOINT_LOCKED(endpoint)                                                               \
  G_GNUC_UNUSED g_autoptr (PhEndpointLocker) endpoint_locker = ph_endpoint_lock (endpoint)

/* Posts @message once the lock is released, since a bus handler may call back in. */
void ph_endpoint_post (PhEndpoint *endpoint, GstMessage *message);
void ph_endpoint_warn (PhEndpoint *endpoint, const GError *error);

/* Opens the chosen device and applies the settings. */
gboolean ph_endpoint_try_open (PhEndpoint *endpoint, GError **error);
/* The same, but posts the error. Succeeds with no device if that is absent and may be. */
gboolean ph_endpoint_open (PhEndpoint *endpoint);
void ph_endpoint_close (PhEndpoint *endpoint);
/* For READY to PAUSED and back. Posts an error if another program is streaming. */
gboolean ph_endpoint_activate (PhEndpoint *endpoint);
void ph_endpoint_deactivate (PhEndpoint *endpoint);

/* A sink whose preroll has failed never gets from PAUSED to READY: it goes from READY to NULL, or
 * to PAUSED again, with its stream still set up. */
static inline gboolean
ph_transition_ends_stream (GstStateChange transition)
{
  return transition == GST_STATE_CHANGE_PAUSED_TO_READY ||
      transition == GST_STATE_CHANGE_READY_TO_NULL;
}

/* Lets go of a device that is gone, and later takes up its return with the same settings. */
void ph_endpoint_detach (PhEndpoint *endpoint);
void ph_endpoint_attach (PhEndpoint *endpoint, PhDevice *device);

void ph_endpoint_request_restart (PhEndpoint *endpoint);
/* For a new connector, norm or frequency: applies it now, or else asks for a restart. */
void ph_endpoint_change_connector (PhEndpoint *endpoint);
/* While the queue has no buffers: applies the settings that had to wait for that. */
gboolean ph_endpoint_settle (PhEndpoint *endpoint, GError **error);

/* These need the lock and an open device. */
guint32 ph_endpoint_get_queue_capabilities (PhEndpoint *endpoint);
PhCatalogue *ph_endpoint_get_catalogue (PhEndpoint *endpoint);
void ph_endpoint_forget_catalogue (PhEndpoint *endpoint);

/* Answers a caps query on a video pad. */
GstCaps *ph_endpoint_query_caps (PhEndpoint *endpoint, GstPad *pad, GstCaps *filter);
/* The pad's template, for when the device cannot be asked. */
GstCaps *ph_pad_filter_template (GstPad *pad, GstCaps *filter);

/* Has @handle, a handle on the device, report changes of the controls. Returns how many. */
guint ph_endpoint_follow_controls (PhEndpoint *endpoint, PhDevice *handle);
/* Posts and notifies what @handle's events tell. Returns TRUE if the source changed. */
gboolean ph_endpoint_handle_events (PhEndpoint *endpoint, PhDevice *handle);
