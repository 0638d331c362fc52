/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "usb-camera.h"

#include <errno.h>
#include <linux/usb/ch9.h>
#include <linux/usb/video.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#define LE16(n) ((n) &0xff), (((n) >> 8) & 0xff)
#define LE32(n) LE16 (n), LE16 ((n) >> 16)

#define PAYLOAD_HEADER_SIZE 2
#define PAYLOAD_SIZE (PAYLOAD_HEADER_SIZE + USB_CAMERA_FRAME_SIZE)
#define INTERVAL 333333 /* in units of 100 ns */
#define STALL (-EPIPE)

enum { USBIP_SUBMIT = 1, USBIP_UNLINK, USBIP_SUBMITTED, USBIP_UNLINKED };
enum { STRING_LANGUAGES, STRING_PRODUCT, STRING_SERIAL };

/* A USB/IP message. The numbers are big-endian. */
typedef struct {
  guint32 command;
  guint32 sequence;
  guint32 device;
  guint32 is_in;
  guint32 endpoint;
  guint32 flags_or_status;
  guint32 length;
  guint32 isochronous[3];
  struct usb_ctrlrequest setup;
} Message;

struct _UsbCamera {
  int socket;
  GThread *thread;
  const char *serial;
  guint seed;
  guint frames;
};

/* clang-format off */
static const guint8 device_descriptor[] = {
  18, USB_DT_DEVICE, LE16 (0x0200), USB_CLASS_MISC, 2, 1, 64, LE16 (0x1d6b), LE16 (0x0102),
  LE16 (0x0100), 0, STRING_PRODUCT, STRING_SERIAL, 1,
};

static const guint8 configuration[] = {
  9, USB_DT_CONFIG, LE16 (153), 2, 1, 0, 0x80, 50,
  8, USB_DT_INTERFACE_ASSOCIATION, 0, 2, USB_CLASS_VIDEO, UVC_SC_VIDEO_INTERFACE_COLLECTION, 0, 0,

  9, USB_DT_INTERFACE, 0, 0, 0, USB_CLASS_VIDEO, UVC_SC_VIDEOCONTROL, 0, 0,
  13, USB_DT_CS_INTERFACE, UVC_VC_HEADER, LE16 (0x0100), LE16 (40), LE32 (48000000), 1, 1,
  18, USB_DT_CS_INTERFACE, UVC_VC_INPUT_TERMINAL, 1, LE16 (UVC_ITT_CAMERA), 0, 0,
      LE16 (0), LE16 (0), LE16 (0), 3, 0, 0, 0,
  9, USB_DT_CS_INTERFACE, UVC_VC_OUTPUT_TERMINAL, 2, LE16 (UVC_TT_STREAMING), 0, 1, 0,

  9, USB_DT_INTERFACE, 1, 0, 1, USB_CLASS_VIDEO, UVC_SC_VIDEOSTREAMING, 0, 0,
  14, USB_DT_CS_INTERFACE, UVC_VS_INPUT_HEADER, 1, LE16 (71), USB_DIR_IN | 1, 0, 2, 0, 0, 0, 1, 0,
  27, USB_DT_CS_INTERFACE, UVC_VS_FORMAT_UNCOMPRESSED, 1, 1,
      'Y', 'U', 'Y', '2', 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71, 16, 1, 0, 0, 0, 0,
  30, USB_DT_CS_INTERFACE, UVC_VS_FRAME_UNCOMPRESSED, 1, 0,
      LE16 (USB_CAMERA_WIDTH), LE16 (USB_CAMERA_HEIGHT), LE32 (USB_CAMERA_FRAME_SIZE * 240),
      LE32 (USB_CAMERA_FRAME_SIZE * 240), LE32 (USB_CAMERA_FRAME_SIZE), LE32 (INTERVAL), 1,
      LE32 (INTERVAL),
  7, USB_DT_ENDPOINT, USB_DIR_IN | 1, USB_ENDPOINT_XFER_BULK, LE16 (512), 0,
};

/* The one mode, as the answer to any probe. */
static const guint8 streaming_control[] = {
  LE16 (0), 1, 1, LE32 (INTERVAL), LE16 (0), LE16 (0), LE16 (0), LE16 (0), LE16 (0),
  LE32 (USB_CAMERA_FRAME_SIZE), LE32 (PAYLOAD_SIZE),
};
/* clang-format on */

G_STATIC_ASSERT (sizeof configuration == 153);

static void
append_string (GByteArray *answer, const char *text)
{
  const guint8 header[] = { 2 + 2 * strlen (text), USB_DT_STRING };

  g_byte_array_append (answer, header, sizeof header);
  for (; *text; text++)
    g_byte_array_append (answer, (const guint8[]){ *text, 0 }, 2);
}

/* Returns the status of the transfer. */
static int
answer_question (UsbCamera *camera, const struct usb_ctrlrequest *setup, GByteArray *answer)
{
  guint type = GUINT16_FROM_LE (setup->wValue) >> 8;
  guint index = GUINT16_FROM_LE (setup->wValue) & 0xff;

  if ((setup->bRequestType & USB_TYPE_MASK) == USB_TYPE_CLASS)
    g_byte_array_append (answer, streaming_control, sizeof streaming_control);
  else if (setup->bRequest == USB_REQ_GET_STATUS)
    g_byte_array_append (answer, (const guint8[]){ 0, 0 }, 2);
  else if (type == USB_DT_DEVICE)
    g_byte_array_append (answer, device_descriptor, sizeof device_descriptor);
  else if (type == USB_DT_CONFIG)
    g_byte_array_append (answer, configuration, sizeof configuration);
  else if (type == USB_DT_STRING && index == STRING_LANGUAGES)
    g_byte_array_append (answer, (const guint8[]){ 4, USB_DT_STRING, LE16 (0x0409) }, 4);
  else if (type == USB_DT_STRING)
    append_string (answer, index == STRING_PRODUCT ? USB_CAMERA_NAME : camera->serial);
  return answer->len > 0 ? 0 : STALL;
}

static void
append_frame (UsbCamera *camera, GByteArray *answer)
{
  g_usleep (INTERVAL / 10);
  g_byte_array_set_size (answer, PAYLOAD_SIZE);
  answer->data[0] = PAYLOAD_HEADER_SIZE;
  answer->data[1] = UVC_STREAM_EOH | UVC_STREAM_EOF | (camera->frames++ & UVC_STREAM_FID);
  for (guint i = 0; i < USB_CAMERA_FRAME_SIZE; i++)
    answer->data[PAYLOAD_HEADER_SIZE + i] = (camera->seed + i) % 251;
}

static gboolean
receive (UsbCamera *camera, void *data, gsize size)
{
  return size == 0 || recv (camera->socket, data, size, MSG_WAITALL) == (gssize) size;
}

/* Each transfer is answered in its turn, so an unlink always finds it complete. */
static gboolean
serve_one (UsbCamera *camera)
{
  g_autoptr (GByteArray) answer = g_byte_array_new ();
  Message request;

  if (!receive (camera, &request, sizeof request))
    return FALSE;

  Message reply = { GUINT32_TO_BE (USBIP_UNLINKED), request.sequence };
  if (GUINT32_FROM_BE (request.command) == USBIP_SUBMIT) {
    guint32 length = GUINT32_FROM_BE (request.length);
    g_autofree void *ignored = g_malloc (length);

    if (request.endpoint != 0)
      append_frame (camera, answer);
    else if (request.is_in)
      reply.flags_or_status = GINT32_TO_BE (answer_question (camera, &request.setup, answer));
    else if (!receive (camera, ignored, length))
      return FALSE;

    g_byte_array_set_size (answer, MIN (answer->len, length));
    reply.command = GUINT32_TO_BE (USBIP_SUBMITTED);
    reply.length = GUINT32_TO_BE (request.is_in ? answer->len : length);
  }
  g_byte_array_prepend (answer, (const guint8 *) &reply, sizeof reply);
  return send (camera->socket, answer->data, answer->len, MSG_NOSIGNAL) == (gssize) answer->len;
}

static gpointer
serve (gpointer camera)
{
  while (serve_one (camera))
    continue;
  return NULL;
}

UsbCamera *
usb_camera_plug (guint port, const char *serial, guint seed)
{
  UsbCamera *camera = g_new (UsbCamera, 1);
  FILE *attach = fopen ("/sys/devices/platform/vhci_hcd.0/attach", "we");
  int ends[2];

  g_assert_nonnull (attach);
  g_assert_no_errno (socketpair (AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends));
  fprintf (attach, "%u %d %u %d", port, ends[1], port + 1, USB_SPEED_HIGH);
  g_assert_no_errno (fclose (attach));
  close (ends[1]);

  *camera = (UsbCamera){ .socket = ends[0], .serial = serial, .seed = seed };
  camera->thread = g_thread_new ("usb-camera", serve, camera);
  return camera;
}

void
usb_camera_unplug (UsbCamera *camera)
{
  shutdown (camera->socket, SHUT_RDWR);
  g_thread_join (camera->thread);
  close (camera->socket);
  g_free (camera);
}
