/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What every Pinhole element has: a device, its settings, and the properties for them. */
#pragma once

#include "caps/probe.h"
#include "enums.h"
#include "sys/connector.h"
#include "sys/discovery.h"

#define PH_N_BALANCE_PROPERTIES 4

typedef struct _PhV4l2Object PhV4l2Object;

struct _PhV4l2Object {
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
  } balance[PH_N_BALANCE_PROPERTIES];

  /* While open. Only the thread that streams or changes state replaces the device. */
  PhDevice *device;
  PhConnector connector;
  guint32 queue_capabilities; /* V4L2_BUF_CAP_*, once asked for */
  PhProbe *probe;
  GArray *controls; /* of PhControl, once something needs them */
  GArray *wishes;   /* the controls that were set, to be kept so */
  GList *balance_channels;
  /* From PAUSED up, a setting that changes the format waits for a restart of the stream. */
  gboolean active;
  gboolean connector_is_stale;
};

void ph_v4l2_object_init (PhV4l2Object *v4l2object, GstElement *element, guint32 job);
void ph_v4l2_object_clear (PhV4l2Object *v4l2object);
PhV4l2Object *ph_v4l2_object_of (gpointer element);

PhV4l2Object *ph_v4l2_object_lock (PhV4l2Object *v4l2object);
void ph_v4l2_object_unlock (PhV4l2Object *v4l2object);
typedef PhV4l2Object PhV4l2ObjectLocker;
G_DEFINE_AUTOPTR_CLEANUP_FUNC (PhV4l2ObjectLocker, ph_v4l2_object_unlock)
/* Holds the lock until the end of the block. */
#define PH_V4L2_OBJECT_LOCKED(v4l2object)                                                          \
  G_GNUC_UNUSED g_autoptr (PhV4l2ObjectLocker) v4l2object_locker = ph_v4l2_object_lock (v4l2object)

/* Posts @message once the lock is released, since a bus handler may call back in. */
void ph_v4l2_object_post (PhV4l2Object *v4l2object, GstMessage *message);
void ph_v4l2_object_warn (PhV4l2Object *v4l2object, const GError *error);

/* Opens the chosen device and applies the settings. */
gboolean ph_v4l2_object_try_open (PhV4l2Object *v4l2object, GError **error);
/* The same, but posts the error. Succeeds with no device if that is absent and may be. */
gboolean ph_v4l2_object_open (PhV4l2Object *v4l2object);
void ph_v4l2_object_close (PhV4l2Object *v4l2object);
/* For READY to PAUSED and back. Posts an error if another program is streaming. */
gboolean ph_v4l2_object_activate (PhV4l2Object *v4l2object);
void ph_v4l2_object_deactivate (PhV4l2Object *v4l2object);

/* A sink whose preroll has failed never gets from PAUSED to READY: it goes from READY to NULL, or
 * to PAUSED again, with its stream still set up. */
static inline gboolean
ph_transition_ends_stream (GstStateChange transition)
{
  return transition == GST_STATE_CHANGE_PAUSED_TO_READY ||
      transition == GST_STATE_CHANGE_READY_TO_NULL;
}

/* Lets go of a device that is gone, and later takes up its return with the same settings. */
void ph_v4l2_object_detach (PhV4l2Object *v4l2object);
void ph_v4l2_object_attach (PhV4l2Object *v4l2object, PhDevice *device);

void ph_v4l2_object_request_restart (PhV4l2Object *v4l2object);
/* For a new connector, norm or frequency: applies it now, or else asks for a restart. */
void ph_v4l2_object_change_connector (PhV4l2Object *v4l2object);
/* While the queue has no buffers: applies the settings that had to wait for that. */
gboolean ph_v4l2_object_settle (PhV4l2Object *v4l2object, GError **error);

/* These need the lock and an open device. */
guint32 ph_v4l2_object_get_queue_capabilities (PhV4l2Object *v4l2object);
PhProbe *ph_v4l2_object_get_probe (PhV4l2Object *v4l2object);
void ph_v4l2_object_forget_probe (PhV4l2Object *v4l2object);

/* Answers a caps query on a video pad. */
GstCaps *ph_v4l2_object_query_caps (PhV4l2Object *v4l2object, GstPad *pad, GstCaps *filter);
/* The pad's template, for when the device cannot be asked. */
GstCaps *ph_pad_filter_template (GstPad *pad, GstCaps *filter);

/* Has @handle, a handle on the device, report changes of the controls. Returns how many. */
guint ph_v4l2_object_follow_controls (PhV4l2Object *v4l2object, PhDevice *handle);
/* Posts and notifies what @handle's events tell. Returns TRUE if the source changed. */
gboolean ph_v4l2_object_handle_events (PhV4l2Object *v4l2object, PhDevice *handle);
