// SPDX-License-Identifier: GPL-2.0
/* The pixel formats, and the rules that turn a producer's wish into a legal mode. */

#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/sizes.h>
#include <linux/string.h>
#include <media/v4l2-common.h>

#include "compat.h"
#include "format.h"

#define MIN_SIZE	2U
#define MAX_STRIDE	SZ_64K

#define FORMAT(name, coding, bits, h, v, count) \
	.fourcc = V4L2_PIX_FMT_##name, .encoding = PINHOLE_##coding, .depth = (bits), \
	.hsub = (h), .vsub = (v), .planes = (count)

#define RGB24(name, r, g, b) \
	{ FORMAT(name, RGB, 24, 1, 1, 1), .blendable = true, \
	  .components = { { 0, r, 3 }, { 0, g, 3 }, { 0, b, 3 } } }
#define RGB32(name, r, g, b, a) \
	{ FORMAT(name, RGB, 32, 1, 1, 1), .blendable = true, \
	  .components = { { 0, r, 4 }, { 0, g, 4 }, { 0, b, 4 }, { 0, a, 4 } } }
#define PACKED_422(name, y, cb, cr) \
	{ FORMAT(name, YUV, 16, 2, 1, 1), .blendable = true, \
	  .components = { { 0, y, 2 }, { 0, cb, 4 }, { 0, cr, 4 } } }
#define SEMIPLANAR(name, h, v, cb, cr, apart) \
	{ FORMAT(name, YUV, 8, h, v, 2), .separate = (apart), .blendable = true, \
	  .components = { { 0, 0, 1 }, { 1, cb, 2 }, { 1, cr, 2 } } }
#define PLANAR(name, h, v, cb, cr, apart) \
	{ FORMAT(name, YUV, 8, h, v, 3), .separate = (apart), .blendable = true, \
	  .components = { { 0, 0, 1 }, { cb, 0, 1 }, { cr, 0, 1 } } }
#define BAYER(name, bits, h) \
	{ FORMAT(name, BAYER, bits, h, 2, 1) }

/* In order of preference. The first is the default. */
static const struct pinhole_format formats[] = {
	PACKED_422(YUYV, 0, 1, 3),
	PACKED_422(UYVY, 1, 0, 2),
	PACKED_422(YVYU, 0, 3, 1),
	PACKED_422(VYUY, 1, 2, 0),
	PLANAR(YUV420, 2, 2, 1, 2, false),
	PLANAR(YVU420, 2, 2, 2, 1, false),
	PLANAR(YUV422P, 2, 1, 1, 2, false),
	SEMIPLANAR(NV12, 2, 2, 0, 1, false),
	SEMIPLANAR(NV21, 2, 2, 1, 0, false),
	SEMIPLANAR(NV16, 2, 1, 0, 1, false),
	SEMIPLANAR(NV61, 2, 1, 1, 0, false),
	SEMIPLANAR(NV24, 1, 1, 0, 1, false),
	SEMIPLANAR(NV42, 1, 1, 1, 0, false),
	PLANAR(YUV420M, 2, 2, 1, 2, true),
	PLANAR(YVU420M, 2, 2, 2, 1, true),
	PLANAR(YUV422M, 2, 1, 1, 2, true),
	PLANAR(YUV444M, 1, 1, 1, 2, true),
	SEMIPLANAR(NV12M, 2, 2, 0, 1, true),
	SEMIPLANAR(NV21M, 2, 2, 1, 0, true),
	SEMIPLANAR(NV16M, 2, 1, 0, 1, true),
	SEMIPLANAR(NV61M, 2, 1, 1, 0, true),
	{ FORMAT(P010, YUV, 16, 2, 2, 2), .components = { { 0, 1, 2 }, { 1, 1, 4 }, { 1, 3, 4 } } },
	RGB24(RGB24, 0, 1, 2),
	RGB24(BGR24, 2, 1, 0),
	RGB32(XBGR32, 2, 1, 0, 3),
	RGB32(ABGR32, 2, 1, 0, 3),
	RGB32(XRGB32, 1, 2, 3, 0),
	RGB32(ARGB32, 1, 2, 3, 0),
	RGB32(RGBX32, 0, 1, 2, 3),
	RGB32(RGBA32, 0, 1, 2, 3),
	RGB32(BGRX32, 3, 2, 1, 0),
	RGB32(BGRA32, 3, 2, 1, 0),
	RGB32(BGR32, 2, 1, 0, 3),
	RGB32(RGB32, 1, 2, 3, 0),
	{ FORMAT(RGB565, RGB, 16, 1, 1, 1) },
	{ FORMAT(GREY, YUV, 8, 1, 1, 1), .blendable = true, .components = { { 0, 0, 1 } } },
	{ FORMAT(Y16, YUV, 16, 1, 1, 1), .components = { { 0, 1, 2 } } },
	{ FORMAT(Y16_BE, YUV, 16, 1, 1, 1), .components = { { 0, 0, 2 } } },
	BAYER(SBGGR8, 8, 2),
	BAYER(SGBRG8, 8, 2),
	BAYER(SGRBG8, 8, 2),
	BAYER(SRGGB8, 8, 2),
	BAYER(SBGGR10, 16, 2),
	BAYER(SGBRG10, 16, 2),
	BAYER(SGRBG10, 16, 2),
	BAYER(SRGGB10, 16, 2),
	BAYER(SBGGR12, 16, 2),
	BAYER(SGBRG12, 16, 2),
	BAYER(SGRBG12, 16, 2),
	BAYER(SRGGB12, 16, 2),
	BAYER(SBGGR16, 16, 2),
	BAYER(SGBRG16, 16, 2),
	BAYER(SGRBG16, 16, 2),
	BAYER(SRGGB16, 16, 2),
	BAYER(SBGGR10P, 10, 4),
	BAYER(SGBRG10P, 10, 4),
	BAYER(SGRBG10P, 10, 4),
	BAYER(SRGGB10P, 10, 4),
	BAYER(SBGGR12P, 12, 2),
	BAYER(SGBRG12P, 12, 2),
	BAYER(SGRBG12P, 12, 2),
	BAYER(SRGGB12P, 12, 2),
	{ FORMAT(MJPEG, INTRA_CODED, 0, 1, 1, 1) },
	{ FORMAT(JPEG, INTRA_CODED, 0, 1, 1, 1) },
	{ FORMAT(H264, INTER_CODED, 0, 1, 1, 1) },
	{ FORMAT(HEVC, INTER_CODED, 0, 1, 1, 1) },
	{ FORMAT(VP8, INTER_CODED, 0, 1, 1, 1) },
	{ FORMAT(VP9, INTER_CODED, 0, 1, 1, 1) },
};

static bool is_offered(const struct pinhole_format *format,
		       const struct pinhole_camera_info *limits)
{
	return format->hsub <= limits->max_width &&
	       (!format->separate || limits->flags & PINHOLE_CAMERA_MULTIPLANAR);
}

const struct pinhole_format *pinhole_format_at(u32 index, const struct pinhole_camera_info *limits)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(formats); i++)
		if (is_offered(&formats[i], limits) && !index--)
			return &formats[i];
	return NULL;
}

const struct pinhole_format *pinhole_format_find(u32 fourcc,
						 const struct pinhole_camera_info *limits)
{
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(formats); i++)
		if (formats[i].fourcc == fourcc && is_offered(&formats[i], limits))
			return &formats[i];
	return NULL;
}

void pinhole_format_sizes(const struct pinhole_format *format,
			  const struct pinhole_camera_info *limits,
			  struct v4l2_frmsize_stepwise *sizes)
{
	/* Pixels that share their bytes come only in whole groups. */
	u32 step = format->depth % 8 ? format->hsub : 1;

	sizes->step_width = step;
	sizes->step_height = 1;
	sizes->min_width = roundup(MIN_SIZE, step);
	sizes->min_height = MIN_SIZE;
	sizes->max_width = rounddown(limits->max_width, step);
	sizes->max_height = limits->max_height;
}

static void to_multiplanar(const struct v4l2_format *f, struct v4l2_pix_format_mplane *pix)
{
	const struct v4l2_pix_format *single = &f->fmt.pix;

	if (V4L2_TYPE_IS_MULTIPLANAR(f->type)) {
		*pix = f->fmt.pix_mp;
		return;
	}
	*pix = (struct v4l2_pix_format_mplane) {
		.width = single->width,
		.height = single->height,
		.pixelformat = single->pixelformat,
		.field = single->field,
		.colorspace = single->colorspace,
		.ycbcr_enc = single->ycbcr_enc,
		.quantization = single->quantization,
		.xfer_func = single->xfer_func,
		.flags = single->flags & V4L2_PIX_FMT_FLAG_PREMUL_ALPHA,
		.plane_fmt[0].bytesperline = single->bytesperline,
		.plane_fmt[0].sizeimage = single->sizeimage,
	};
}

/* Fills in the form that the type of @f asks for. */
void pinhole_mode_report(const struct pinhole_mode *mode, struct v4l2_format *f)
{
	const struct v4l2_pix_format_mplane *pix = &mode->pix;

	if (V4L2_TYPE_IS_MULTIPLANAR(f->type)) {
		f->fmt.pix_mp = *pix;
		return;
	}
	f->fmt.pix = (struct v4l2_pix_format) {
		.width = pix->width,
		.height = pix->height,
		.pixelformat = pix->pixelformat,
		.field = pix->field,
		.colorspace = pix->colorspace,
		.ycbcr_enc = pix->ycbcr_enc,
		.quantization = pix->quantization,
		.xfer_func = pix->xfer_func,
		.flags = pix->flags,
		.bytesperline = pix->plane_fmt[0].bytesperline,
		.sizeimage = pix->plane_fmt[0].sizeimage,
	};
}

/* The V4L2 core resets unknown values only in newer kernels, and not for every format. */
static void choose_colorimetry(struct v4l2_pix_format_mplane *pix,
			       const struct v4l2_pix_format_mplane *wish,
			       const struct pinhole_format *format)
{
	if (v4l2_is_colorspace_valid(wish->colorspace))
		pix->colorspace = wish->colorspace;
	if (v4l2_is_ycbcr_enc_valid(wish->ycbcr_enc))
		pix->ycbcr_enc = wish->ycbcr_enc;
	if (v4l2_is_quant_valid(wish->quantization))
		pix->quantization = wish->quantization;
	if (v4l2_is_xfer_func_valid(wish->xfer_func))
		pix->xfer_func = wish->xfer_func;

	if (format->fourcc == V4L2_PIX_FMT_JPEG)
		pix->colorspace = V4L2_COLORSPACE_JPEG;
	else if (pix->colorspace == V4L2_COLORSPACE_DEFAULT ||
		 pix->colorspace == V4L2_COLORSPACE_BT878 ||
		 (pix->colorspace == V4L2_COLORSPACE_JPEG &&
		  format->encoding != PINHOLE_INTRA_CODED))
		pix->colorspace = V4L2_COLORSPACE_SRGB;
}

/* The bytes of a row of chroma, beside a row of luma that has @luma_bytes. */
static u32 chroma_bytes(const struct pinhole_format *format, u32 luma_bytes)
{
	return DIV_ROUND_UP(luma_bytes, format->hsub * format->depth / 8) *
	       format->components[PINHOLE_CB].step;
}

/* Lays out the colour planes that @plane holds, with @stride for the first of them. */
static u32 lay_out(struct pinhole_mode *mode, unsigned int plane, u32 stride)
{
	unsigned int end = mode->format->separate ? plane + 1 : mode->format->planes;
	u32 size = 0;
	unsigned int i;

	for (i = plane; i < end; i++) {
		struct pinhole_plane_layout *layout = &mode->planes[i];

		layout->buffer_plane = plane;
		layout->offset = size;
		layout->stride = i == plane ? stride : chroma_bytes(mode->format, stride);
		size += layout->stride * layout->rows;
	}
	return size;
}

/*
 * Many producers change the size or pixel format in what G_FMT gave them, send
 * the old stride back and ignore the answer. So padding counts as meant only if
 * the image size agrees with it.
 */
static bool wants_padding(struct pinhole_mode *mode, unsigned int plane,
			  const struct v4l2_plane_pix_format *wish,
			  const struct v4l2_plane_pix_format *previous)
{
	const struct pinhole_format *format = mode->format;
	u32 stride = wish->bytesperline;
	u32 size;

	if (stride <= mode->planes[plane].row_bytes || stride > MAX_STRIDE)
		return false;
	if (!format->separate && format->planes > 1 && stride % format->hsub)
		return false;

	size = lay_out(mode, plane, stride);
	if (!wish->sizeimage || wish->sizeimage == size)
		return true;
	return wish->sizeimage > size &&
	       (stride != previous->bytesperline || wish->sizeimage != previous->sizeimage);
}

static void choose_planes(struct pinhole_mode *mode, const struct v4l2_pix_format_mplane *wish,
			  const struct v4l2_pix_format_mplane *previous)
{
	const struct pinhole_format *format = mode->format;
	struct v4l2_pix_format_mplane *pix = &mode->pix;
	u32 columns = pix->width;
	unsigned int i;

	/* As in ffmpeg, a last pixel or row without a partner has chroma of its own. */
	if (format->planes == 1 && format->encoding == PINHOLE_YUV)
		columns = ALIGN(columns, format->hsub);
	mode->planes[0].row_bytes = columns * format->depth / 8;
	mode->planes[0].rows = pix->height;
	for (i = 1; i < format->planes; i++) {
		mode->planes[i].row_bytes = chroma_bytes(format, mode->planes[0].row_bytes);
		mode->planes[i].rows = DIV_ROUND_UP(pix->height, format->vsub);
	}

	for (i = 0; i < pix->num_planes; i++) {
		u32 stride = mode->planes[i].row_bytes;

		if (wants_padding(mode, i, &wish->plane_fmt[i], &previous->plane_fmt[i]))
			stride = wish->plane_fmt[i].bytesperline;
		pix->plane_fmt[i].bytesperline = stride;
		pix->plane_fmt[i].sizeimage = lay_out(mode, i, stride);
	}
}

/* Makes @mode the legal mode nearest to @wish. @previous is what G_FMT gives now. */
void pinhole_mode_choose(struct pinhole_mode *mode, const struct v4l2_format *wish,
			 const struct pinhole_mode *previous,
			 const struct pinhole_camera_info *limits)
{
	struct v4l2_pix_format_mplane *pix = &mode->pix;
	const struct pinhole_format *format;
	struct v4l2_pix_format_mplane want;
	struct v4l2_frmsize_stepwise sizes;
	u32 pixels;

	to_multiplanar(wish, &want);
	format = pinhole_format_find(want.pixelformat, limits) ?: &formats[0];
	pinhole_format_sizes(format, limits, &sizes);

	memset(mode, 0, sizeof(*mode));
	mode->format = format;
	pix->pixelformat = format->fourcc;
	pix->width = ALIGN(clamp(want.width, sizes.min_width, sizes.max_width), sizes.step_width);
	pix->height = clamp(want.height, sizes.min_height, sizes.max_height);
	pix->num_planes = format->separate ? format->planes : 1;
	pix->field = want.field == V4L2_FIELD_ANY || want.field > V4L2_FIELD_INTERLACED_BT ?
		     V4L2_FIELD_NONE : want.field;
	if (format->components[PINHOLE_ALPHA].step)
		pix->flags = want.flags & V4L2_PIX_FMT_FLAG_PREMUL_ALPHA;
	choose_colorimetry(pix, &want, format);

	pixels = pix->width * pix->height;
	if (pinhole_is_compressed(format))
		pix->plane_fmt[0].sizeimage = clamp_t(u32, want.plane_fmt[0].sizeimage,
						      2 * pixels + SZ_64K, 4 * pixels + SZ_4M);
	else
		choose_planes(mode, &want, &previous->pix);
}

/* Makes @mode the unpadded, progressive one with default colorimetry. */
void pinhole_mode_make(struct pinhole_mode *mode, u32 fourcc, u32 width, u32 height,
		       const struct pinhole_camera_info *limits)
{
	static const struct pinhole_mode none;
	const struct v4l2_format wish = {
		.type = V4L2_BUF_TYPE_VIDEO_OUTPUT,
		.fmt.pix = { .width = width, .height = height, .pixelformat = fourcc },
	};

	pinhole_mode_choose(mode, &wish, &none, limits);
}

/* Makes @mode an unpadded one of another size, with the pixel format and colorimetry of @model. */
void pinhole_mode_resize(struct pinhole_mode *mode, const struct pinhole_mode *model, u32 width,
			 u32 height, const struct pinhole_camera_info *limits)
{
	pinhole_mode_make(mode, model->pix.pixelformat, width, height, limits);
	mode->pix.colorspace = model->pix.colorspace;
	mode->pix.ycbcr_enc = model->pix.ycbcr_enc;
	mode->pix.quantization = model->pix.quantization;
	mode->pix.xfer_func = model->pix.xfer_func;
}

/* The size is discrete because Chromium ignores any other kind. */
void pinhole_mode_report_size(const struct pinhole_mode *mode, struct v4l2_frmsizeenum *size)
{
	size->type = V4L2_FRMSIZE_TYPE_DISCRETE;
	size->discrete.width = mode->pix.width;
	size->discrete.height = mode->pix.height;
}

/* Whether the bytes of a frame mean the same pixels, colorimetry aside. */
bool pinhole_same_layout(const struct v4l2_pix_format_mplane *a,
			 const struct v4l2_pix_format_mplane *b)
{
	return a->pixelformat == b->pixelformat && a->width == b->width &&
	       a->height == b->height && a->field == b->field &&
	       !memcmp(a->plane_fmt, b->plane_fmt, sizeof(a->plane_fmt));
}

static u32 ycbcr_enc_of(const struct pinhole_mode *mode)
{
	return mode->pix.ycbcr_enc ?: V4L2_MAP_YCBCR_ENC_DEFAULT(mode->pix.colorspace);
}

/* The luma coefficients of red and blue, in ten-thousandths. */
void pinhole_mode_luma_coefficients(const struct pinhole_mode *mode, s32 *kr, s32 *kb)
{
	switch (ycbcr_enc_of(mode)) {
	case V4L2_YCBCR_ENC_709:
	case V4L2_YCBCR_ENC_XV709:
		*kr = 2126;
		*kb = 722;
		break;
	case V4L2_YCBCR_ENC_BT2020:
	case V4L2_YCBCR_ENC_BT2020_CONST_LUM:
		*kr = 2627;
		*kb = 593;
		break;
	case V4L2_YCBCR_ENC_SMPTE240M:
		*kr = 2122;
		*kb = 865;
		break;
	default:
		*kr = 2990;
		*kb = 1140;
	}
}

bool pinhole_mode_is_limited_range(const struct pinhole_mode *mode)
{
	u32 range = mode->pix.quantization ?:
		    V4L2_MAP_QUANTIZATION_DEFAULT(mode->format->encoding != PINHOLE_YUV,
						  mode->pix.colorspace,
						  ycbcr_enc_of(mode));

	return range == V4L2_QUANTIZATION_LIM_RANGE;
}

/*
 * Turns the buffer planes of an uncompressed frame into opaque black. They must be
 * @zeroed unless each component is one byte.
 */
void pinhole_mode_paint_black(const struct pinhole_mode *mode, u8 *const zeroed[])
{
	const struct pinhole_format *format = mode->format;
	u8 dark = pinhole_mode_is_limited_range(mode) ? 16 : 0;
	u8 chroma = format->encoding == PINHOLE_YUV ? 128 : dark;
	const u8 black[PINHOLE_COMPONENTS] = { dark, chroma, chroma, 255 };
	unsigned int plane, i;

	for (plane = 0; plane < format->planes; plane++) {
		const struct pinhole_plane_layout *layout = &mode->planes[plane];
		u8 *row = zeroed[layout->buffer_plane] + layout->offset;

		for (i = 0; i < PINHOLE_COMPONENTS; i++) {
			const struct pinhole_component *component = &format->components[i];
			u32 x;

			if (!component->step || component->plane != plane)
				continue;
			for (x = component->offset; x < layout->row_bytes; x += component->step)
				row[x] = black[i];
		}
		for (i = 1; i < layout->rows; i++)
			memcpy(row + i * layout->stride, row, layout->row_bytes);
	}
}

/* In nanoseconds. The interval is that of frames, even where a buffer holds one field. */
u64 pinhole_buffer_period(const struct pinhole_mode *mode, struct v4l2_fract interval)
{
	u64 period = div_u64((u64)interval.numerator * NSEC_PER_SEC, interval.denominator);

	return mode->pix.field == V4L2_FIELD_ALTERNATE ? period / 2 : period;
}

/* Readers give up on a camera that is silent for long, however slow its rate. */
u64 pinhole_placeholder_period(const struct pinhole_mode *mode, struct v4l2_fract interval)
{
	return min_t(u64, pinhole_buffer_period(mode, interval), NSEC_PER_SEC);
}
