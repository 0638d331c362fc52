/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A node's inputs or outputs, and the signal on them. */
#pragma once

#include "format.h"

typedef struct {
  guint32 index;
  char name[100];
  gboolean is_analogue; /* has a TV standard */
  gboolean is_digital;  /* has DV timings */
  gboolean has_tuner;
  guint32 tuner;
  gboolean reports_no_signal;
} PhConnector;

/* A node with no connectors yields a blank one. */
void ph_connector_get_current (PhDevice *device, PhConnector *connector);
/* By index, or by a name or a unique part of one. */
gboolean ph_connector_select (PhDevice *device, const char *text, GError **error);

/* 0 if there is none. */
v4l2_std_id ph_standard_get (PhDevice *device);
gboolean ph_standard_set (PhDevice *device, v4l2_std_id standard, GError **error);
/* The commonest standard among those that a detector could not tell apart. Pure. */
v4l2_std_id ph_standard_choose (v4l2_std_id candidates);

typedef struct {
  gboolean present;
  /* The device is set to another standard or other timings than these. */
  gboolean differs;
  v4l2_std_id standard;
  struct v4l2_dv_timings timings;
} PhSignal;

/* Can be slow. An input that cannot tell has a signal. */
void ph_signal_detect (PhDevice *device, const PhConnector *input, PhSignal *signal);
/* The size of the signal that the device is set to; FALSE if it does not say. */
gboolean ph_signal_get_size (PhDevice *device, const PhConnector *input, PhSize *size);
/* Sets the device to what was detected. The queue must have no buffers. */
gboolean ph_signal_follow (
    PhDevice *device, const PhConnector *input, const PhSignal *signal, GError **error);

/* In hertz, on the current connector's tuner or modulator, or on an SDR's radio tuner. */
gboolean ph_frequency_set (PhDevice *device, guint64 hertz, GError **error);
/* 0 if there is no tuner. */
guint64 ph_frequency_get (PhDevice *device);

/* Tuners by index and type. An SDR's first sets the sample rate. */
gboolean ph_tuner_set (PhDevice *device, guint32 index, guint64 hertz, GError **error);
guint64 ph_tuner_get (PhDevice *device, guint32 index);
