/* SPDX-License-Identifier: GPL-2.0 */
#ifndef PINHOLE_QUEUE_H
#define PINHOLE_QUEUE_H

#include <media/v4l2-ioctl.h>
#include <media/videobuf2-v4l2.h>

#define PINHOLE_POLL_IN		(EPOLLIN | EPOLLRDNORM)
#define PINHOLE_POLL_OUT	(EPOLLOUT | EPOLLWRNORM)

struct pinhole_handle;

int pinhole_queue_init(struct pinhole_handle *handle, const struct vb2_ops *ops);
void pinhole_queue_release(struct pinhole_handle *handle);
int pinhole_queue_setup(struct vb2_queue *q, unsigned int *count, unsigned int *num_planes,
			unsigned int sizes[], struct device *alloc_devs[]);
int pinhole_reqbufs(struct file *file, void *priv, struct v4l2_requestbuffers *request);
int pinhole_create_bufs(struct file *file, void *priv, struct v4l2_create_buffers *create);
int pinhole_querybuf(struct file *file, void *priv, struct v4l2_buffer *b);
int pinhole_prepare_buf(struct file *file, void *priv, struct v4l2_buffer *b);
int pinhole_qbuf(struct file *file, void *priv, struct v4l2_buffer *b);
int pinhole_dqbuf(struct file *file, void *priv, struct v4l2_buffer *b);
int pinhole_expbuf(struct file *file, void *priv, struct v4l2_exportbuffer *export);
int pinhole_streamon(struct file *file, void *priv, enum v4l2_buf_type type);
int pinhole_streamoff(struct file *file, void *priv, enum v4l2_buf_type type);
ssize_t pinhole_queue_read(struct pinhole_handle *reader, struct file *file, char __user *data,
			   size_t count, loff_t *pos);
ssize_t pinhole_queue_write(struct pinhole_handle *producer, const char __user *data, size_t count);
__poll_t pinhole_queue_poll(struct pinhole_handle *handle, struct file *file, poll_table *wait);
int pinhole_queue_mmap(struct pinhole_handle *handle, struct vm_area_struct *vma);

#define PINHOLE_BUFFER_OPS \
	.vidioc_reqbufs = pinhole_reqbufs, \
	.vidioc_create_bufs = pinhole_create_bufs, \
	.vidioc_querybuf = pinhole_querybuf, \
	.vidioc_prepare_buf = pinhole_prepare_buf, \
	.vidioc_qbuf = pinhole_qbuf, \
	.vidioc_dqbuf = pinhole_dqbuf, \
	.vidioc_expbuf = pinhole_expbuf, \
	.vidioc_streamon = pinhole_streamon, \
	.vidioc_streamoff = pinhole_streamoff

#endif
