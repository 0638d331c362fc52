/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What every Pinhole element has: a device, its settings, and the lock for both. lifecycle.h opens
 * and closes it, and controls.h has its controls. */
#pragma once

#include "caps/probe.h"
#include "enums.h"
#include "sys/connector.h"
#include "sys/discovery.h"

#define PH_N_BALANCE_PROPERTIES 4

typedef struct _PhControlHandler PhControlHandler;
typedef struct _PhV4l2Object PhV4l2Object;

struct _PhV4l2Object {
  GstElement *element;
  /* The V4L2_CAP_* bits of which a node needs one. */
  guint32 job;
  /* It sets up the chain in front of a media-controller node. */
  gboolean follows_graph;
  /* Ends the streaming thread's wait, so that it sees restart_wanted. May be NULL. */
  void (*wake) (GstElement *element);
  /* Called on a thread of its own when a virtual camera gains a reader. Its data points to the
   * monotonic time of that, as a gint64. May be NULL. */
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
  PhGraphMode graph_mode;
  char *sensor;
  char *edid_path;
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
  PhChain *chain;     /* NULL if it has none */
  char *source_name;  /* of the chain, to find it again by */
  GstCaps *peer_caps; /* as of opening, if they may decide between nodes */
  GBytes *edid;       /* from edid_path */
  PhConnector connector;
  guint32 queue_capabilities; /* V4L2_BUF_CAP_*, once asked for */
  PhProbe *probe;
  PhIdentity *identity; /* to find it again by, if it may be absent */
  PhControlHandler *control_handler;
  GList *balance_channels;
  /* From PAUSED up, a setting that changes the format waits for a restart of the stream. */
  gboolean active;
  gboolean connector_is_stale;
};

/* Makes it the one that ph_v4l2_object_of() finds for @element. */
void ph_v4l2_object_bind (PhV4l2Object *v4l2object, GstElement *element);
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

/* Asks the streaming thread for a new stream. */
void ph_v4l2_object_request_restart (PhV4l2Object *v4l2object);

/* These need the lock and an open device. */
guint32 ph_v4l2_object_get_queue_capabilities (PhV4l2Object *v4l2object);
/* What has the signal, with its timings or standard: the source of the chain, or else the device.
 */
PhDevice *ph_v4l2_object_get_receiver (const PhV4l2Object *v4l2object);
/* Not while it streams to another node of its graph. */
gboolean ph_v4l2_object_may_change_receiver (PhV4l2Object *v4l2object, GError **error);
void ph_v4l2_object_get_connector (const PhV4l2Object *v4l2object, PhConnector *connector);
PhProbe *ph_v4l2_object_get_probe (PhV4l2Object *v4l2object);
void ph_v4l2_object_forget_probe (PhV4l2Object *v4l2object);

/* Answers a caps query on a video pad. */
GstCaps *ph_v4l2_object_query_caps (PhV4l2Object *v4l2object, GstPad *pad, GstCaps *filter);
/* The pad's template, for when the device cannot be asked. */
GstCaps *ph_pad_filter_template (GstPad *pad, GstCaps *filter);
