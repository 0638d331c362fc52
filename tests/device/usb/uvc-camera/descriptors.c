/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "descriptors.h"

#include "bytes.h"

#include <err.h>
#include <string.h>

#define LINUX_FOUNDATION 0x1d6b
#define US_ENGLISH 0x0409
#define MAX_STRING_LENGTH 126

typedef struct {
  Descriptors *camera;
  StreamingInterface *stream;
  gboolean is_in_video_interface;
} Builder;

static void
append (Builder *builder, const guint8 *descriptor)
{
  g_byte_array_append (builder->camera->configuration, descriptor, descriptor[0]);
}

static void
end_interface (Builder *builder)
{
  StreamingInterface *stream = g_steal_pointer (&builder->stream);

  builder->is_in_video_interface = FALSE;
  if (!stream)
    return;
  stream->end = builder->camera->configuration->len;
  append (
      builder, (guint8[]){ 7, USB_DT_ENDPOINT, stream->endpoint, USB_ENDPOINT_XFER_BULK, 0, 2, 0 });
}

/* The other alternate settings are isochronous. */
static void
begin_interface (Builder *builder, struct usb_interface_descriptor *interface)
{
  Descriptors *camera = builder->camera;

  end_interface (builder);
  if (interface->bInterfaceClass != USB_CLASS_VIDEO || interface->bAlternateSetting != 0)
    return;

  builder->is_in_video_interface = TRUE;
  if (interface->bInterfaceSubClass == UVC_SC_VIDEOSTREAMING && camera->n_streams < MAX_STREAMS) {
    builder->stream = &camera->streams[camera->n_streams++];
    builder->stream->number = interface->bInterfaceNumber;
    builder->stream->start = camera->configuration->len + interface->bLength;
    interface->bNumEndpoints = 1;
  }
  camera->configuration->data[offsetof (struct usb_config_descriptor, bNumInterfaces)]++;
  append (builder, (guint8 *) interface);
}

static void
add_class_specific (Builder *builder, const guint8 *descriptor)
{
  guint8 subtype = descriptor[2];

  if (builder->stream && subtype == UVC_VS_INPUT_HEADER)
    builder->stream->endpoint =
        descriptor[offsetof (struct uvc_input_header_descriptor, bEndpointAddress)];
  else if (!builder->stream && subtype == UVC_VC_HEADER)
    builder->camera->clock_frequency =
        get_le (descriptor + offsetof (struct uvc_header_descriptor, dwClockFrequency), 4);
  else if (!builder->stream)
    builder->camera->unit_types[descriptor[3]] = subtype;
  append (builder, descriptor);
}

static void
add (Builder *builder, guint8 *descriptor)
{
  switch (descriptor[0] >= 3 ? descriptor[1] : 0) {
    case USB_DT_DEVICE:
      memcpy (builder->camera->device, descriptor, USB_DT_DEVICE_SIZE);
      break;
    case USB_DT_INTERFACE_ASSOCIATION:
      end_interface (builder);
      if (descriptor[offsetof (struct usb_interface_assoc_descriptor, bFunctionClass)] ==
          USB_CLASS_VIDEO)
        append (builder, descriptor);
      break;
    case USB_DT_INTERFACE:
      begin_interface (builder, (struct usb_interface_descriptor *) descriptor);
      break;
    case USB_DT_CS_INTERFACE:
      if (builder->is_in_video_interface)
        add_class_specific (builder, descriptor);
      break;
    case USB_DT_ENDPOINT:
      if (builder->is_in_video_interface && !builder->stream)
        append (builder, descriptor);
      break;
    default:
      break;
  }
}

/* vhci-hcd is given a high-speed device with one configuration, whatever the dump was. */
static void
finish (Descriptors *camera, const Options *options)
{
  struct usb_device_descriptor *device = (struct usb_device_descriptor *) camera->device;

  put_le (camera->configuration->data + offsetof (struct usb_config_descriptor, wTotalLength), 2,
      camera->configuration->len);
  device->bcdUSB = GUINT16_TO_LE (0x0200);
  device->bMaxPacketSize0 = 64;
  device->bNumConfigurations = 1;
  if (options->generic)
    device->idVendor = GUINT16_TO_LE (LINUX_FOUNDATION);
  g_free (camera->strings[device->iSerialNumber]);
  camera->strings[device->iSerialNumber] = g_strdup (options->serial);
}

const Descriptors *
descriptors_load (const Options *options)
{
  static Descriptors camera;
  Builder builder = { &camera };
  g_autoptr (GError) error = NULL;
  g_autofree char *text = NULL;

  if (!g_file_get_contents (options->dump, &text, NULL, &error))
    errx (1, "%s", error->message);

  g_autoptr (GPtrArray) all = lsusb_parse (text, camera.strings);
  if (!all)
    errx (1, "%s has a GUID that is cut short", options->dump);

  camera.configuration = g_byte_array_new ();
  append (&builder, (guint8[]){ 9, USB_DT_CONFIG, 0, 0, 0, 1, 0, USB_CONFIG_ATT_ONE, 50 });
  for (guint i = 0; i < all->len; i++) {
    guint8 *descriptor = ((GByteArray *) all->pdata[i])->data;

    /* The dump may go on with other configurations, or other devices. */
    if (camera.n_streams > 0 && (descriptor[1] == USB_DT_DEVICE || descriptor[1] == USB_DT_CONFIG))
      break;
    add (&builder, descriptor);
  }
  end_interface (&builder);
  if (camera.n_streams == 0 || camera.device[0] == 0 || camera.configuration->len > G_MAXUINT16)
    errx (1, "%s describes no camera", options->dump);
  finish (&camera, options);
  return &camera;
}

static void
append_string (GByteArray *answer, const char *text)
{
  gsize length = text ? MIN (strlen (text), MAX_STRING_LENGTH) : 1;

  g_byte_array_set_size (answer, (guint) (2 + 2 * length));
  answer->data[0] = (guint8) answer->len;
  answer->data[1] = USB_DT_STRING;
  for (gsize i = 0; i < length; i++)
    put_le (answer->data + 2 + 2 * i, 2, text ? (guint8) text[i] : US_ENGLISH);
}

gboolean
descriptors_get (const Descriptors *descriptors, guint type, guint index, GByteArray *answer)
{
  if (type == USB_DT_DEVICE)
    g_byte_array_append (answer, descriptors->device, sizeof descriptors->device);
  else if (type == USB_DT_CONFIG)
    g_byte_array_append (answer, descriptors->configuration->data, descriptors->configuration->len);
  else if (type == USB_DT_STRING && (index == 0 || descriptors->strings[index]))
    append_string (answer, index == 0 ? NULL : descriptors->strings[index]);
  return answer->len > 0;
}
