/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A USB camera behind the kernel's USB/IP host controller, for the real uvcvideo driver to bind.
 * Run it only in a guest. The kernel's own UVC gadget cannot serve: it needs an isochronous
 * endpoint, which dummy_hcd lacks. */
#include "controls.h"
#include "stream.h"
#include "usbip.h"

#include <locale.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>

typedef struct {
  const Options *options;
  const Descriptors *descriptors;
  int host;
  Stream *streams[MAX_STREAMS];
  /* Of Transfer: those that wait for a payload. */
  GArray *waiting[MAX_STREAMS];
  /* Of Transfer: unlinks that have come before the transfer that they name. */
  GArray *early;
  guint32 last_submitted;
} Camera;

static void
fill_with_zeros (GByteArray *data, guint length)
{
  g_byte_array_set_size (data, length);
  if (length > 0)
    memset (data->data, 0, length);
}

static gboolean
answer_control (Camera *camera, const Transfer *transfer, GByteArray *data)
{
  const struct usb_ctrlrequest *setup = &transfer->setup;
  gboolean is_class = (setup->bRequestType & USB_TYPE_MASK) == USB_TYPE_CLASS;
  guint value = GUINT16_FROM_LE (setup->wValue);
  guint index = GUINT16_FROM_LE (setup->wIndex);

  g_usleep ((gulong) camera->options->control_ms * 1000);
  if (camera->options->verbose)
    printf ("control %02x %02x, value %04x, index %04x\n", setup->bRequestType, setup->bRequest,
        value, index);
  if (!is_class && setup->bRequest == USB_REQ_GET_DESCRIPTOR)
    return descriptors_get (camera->descriptors, value >> 8, value & 0xff, data);
  if (transfer->is_in)
    fill_with_zeros (data, transfer->length);

  for (guint i = 0; i < camera->descriptors->n_streams; i++) {
    const StreamingInterface *interface = &camera->descriptors->streams[i];

    if (is_class && (index & 0xff) == interface->number)
      return stream_ask (camera->streams[i], setup->bRequest, value >> 8, data);
    /* This is how a bulk stream is stopped. */
    if (!is_class && setup->bRequest == USB_REQ_CLEAR_FEATURE && index == interface->endpoint)
      stream_stop (camera->streams[i]);
  }
  return !is_class ||
      controls_ask (
          camera->descriptors, camera->options, index >> 8, setup->bRequest, value >> 8, data);
}

static void
cancel (Camera *camera, const Transfer *unlink)
{
  for (guint stream = 0; stream < camera->descriptors->n_streams; stream++) {
    GArray *waiting = camera->waiting[stream];

    for (guint i = 0; i < waiting->len; i++) {
      if (g_array_index (waiting, Transfer, i).sequence == unlink->unlinked)
        g_array_remove_index (waiting, i);
    }
  }
  usbip_complete (camera->host, unlink, NULL);
}

/* vhci-hcd queues unlinks apart from transfers, so one can overtake its transfer. If it were
 * answered then, the transfer would be completed later, and for that the host drops the device. */
static void
cancel_what_has_come (Camera *camera)
{
  for (guint i = camera->early->len; i-- > 0;) {
    const Transfer *unlink = &g_array_index (camera->early, Transfer, i);

    if (GUINT32_FROM_BE (unlink->unlinked) > camera->last_submitted)
      continue;
    cancel (camera, unlink);
    g_array_remove_index (camera->early, i);
  }
}

static void
submit (Camera *camera, const Transfer *transfer, GByteArray *data)
{
  camera->last_submitted = GUINT32_FROM_BE (transfer->sequence);
  /* The status endpoint is no stream's, and so stays silent. */
  for (guint i = 0; i < camera->descriptors->n_streams; i++) {
    if (transfer->endpoint == (camera->descriptors->streams[i].endpoint & USB_ENDPOINT_NUMBER_MASK))
      g_array_append_vals (camera->waiting[i], transfer, 1);
  }
  if (transfer->endpoint == 0)
    usbip_complete (camera->host, transfer, answer_control (camera, transfer, data) ? data : NULL);
}

static gboolean
serve_transfer (Camera *camera)
{
  g_autoptr (GByteArray) data = g_byte_array_new ();
  Transfer transfer;

  if (!usbip_receive (camera->host, &transfer, data))
    return FALSE;
  if (transfer.is_unlink)
    g_array_append_val (camera->early, transfer);
  else
    submit (camera, &transfer, data);
  cancel_what_has_come (camera);
  return TRUE;
}

/* Returns the microseconds until there is more to send. */
static gint64
send_what_is_due (Camera *camera, Stream *stream, GArray *waiting)
{
  while (waiting->len > 0) {
    gint64 wait = stream_get_due_time (stream) - g_get_monotonic_time ();

    if (wait > 0)
      return wait;

    g_autoptr (GByteArray) payload = g_byte_array_new ();
    stream_take_payload (stream, payload);
    usbip_complete (camera->host, &g_array_index (waiting, Transfer, 0), payload);
    g_array_remove_index (waiting, 0);
  }
  return G_MAXINT64;
}

int
main (int argc, char **argv)
{
  static Camera camera;

  setlocale (LC_CTYPE, "");
  setlinebuf (stdout);
  camera.options = options_parse (argc, argv);
  camera.descriptors = descriptors_load (camera.options);
  for (guint i = 0; i < camera.descriptors->n_streams; i++) {
    camera.streams[i] =
        stream_new (camera.descriptors, &camera.descriptors->streams[i], camera.options);
    camera.waiting[i] = g_array_new (FALSE, FALSE, sizeof (Transfer));
  }
  camera.early = g_array_new (FALSE, FALSE, sizeof (Transfer));
  camera.host = usbip_attach (camera.options->port);

  for (;;) {
    struct pollfd request = { .fd = camera.host, .events = POLLIN };
    gint64 wait = G_USEC_PER_SEC - 1;

    for (guint i = 0; i < camera.descriptors->n_streams; i++) {
      gint64 until = send_what_is_due (&camera, camera.streams[i], camera.waiting[i]);

      wait = MIN (wait, until);
    }
    if (ppoll (&request, 1, &(struct timespec){ .tv_nsec = wait * 1000 }, NULL) > 0 &&
        !serve_transfer (&camera))
      return 0;
  }
}
