// SPDX-License-Identifier: GPL-2.0
/* What a receiver must never see, and what a stranger must never reach. */
#include <pthread.h>
#include <stdatomic.h>

#include "driver_state.h"
#include "lib/test.h"
#include "trap.h"

#define MAP_SIZE (128 * KIB)
#define SECRET_PTR 0x5ec2e75ec2e70001ULL
#define SECRET_COOKIE 0x5ec2e75ec2e70002ULL

/* Objects are 4-aligned, so a 64-bit value may start at any fourth byte. */
static void check_no_word(const void *bytes, size_t size, uint64_t mask, uint64_t banned,
			  const char *what)
{
	for (size_t offset = 0; offset + sizeof(uint64_t) <= size; offset += 4) {
		uint64_t word;

		memcpy(&word, (const uint8_t *)bytes + offset, sizeof(word));
		if ((word & mask) == banned)
			fail("%s at offset %zu: %#llx", what, offset, (unsigned long long)word);
	}
}

static void check_no_kernel_address(const void *bytes, size_t size)
{
	check_no_word(bytes, size, 0xffffULL << 48, 0xffffULL << 48, "a kernel address");
}

static void check_no_secret(const struct endpoint *ep, const void *senders_buffer)
{
	check_no_word(ep->map, ep->map_size, ~3ULL, SECRET_PTR & ~3ULL, "a node's ptr or cookie");
	check_no_word(ep->map, ep->map_size, ~0ULL, ADDRESS(senders_buffer), "a sender's pointer");
}

/* A link whose server has every page present, so that its whole mapping can be searched. */
static struct link link_with_all_pages(void)
{
	struct link link =
		link_open(.map_size = MAP_SIZE, .node_flags = FLAT_BINDER_FLAG_ACCEPTS_FDS);

	link_round_trip(link, .size = MAP_SIZE);
	return link;
}

/* The driver must translate every field that holds a secret. */
static void put_secrets(struct parcel *parcel, const void *child)
{
	static struct {
		binder_uintptr_t child;
		int32_t descriptors[2];
	} parent;
	size_t index;

	parent.child = ADDRESS(child);
	parcel_put_flat(parcel, FLAT_NODE(SECRET_PTR, .cookie = SECRET_COOKIE));
	parcel_put_flat(parcel, FLAT_WEAK_NODE(SECRET_PTR, .cookie = SECRET_COOKIE));
	parcel_put_fd(parcel, STDIN_FILENO);
	index = parcel_put_buffer(parcel, &parent, sizeof(parent));
	parcel_put_child_buffer(parcel, child, 8, index, 0);
	parcel_put_fd_array(parcel, 2, index, sizeof(parent.child));
}

static void read_and_search(struct endpoint *ep)
{
	uint8_t output[READ_SIZE] = {};
	struct binder_write_read io = { .read_size = sizeof(output),
					.read_buffer = ADDRESS(output) };

	CHECK_SYS(ep_ioctl(ep, BINDER_WRITE_READ, &io));
	CHECK(batch_decode(output, io.read_consumed).count);
	check_no_kernel_address(output, sizeof(output));
}

TIDY_CASE(obj_1_a_delivered_message_shows_no_address_of_sender_or_kernel)
{
	static const char child[8] = "child";
	struct link link = link_with_all_pages();
	struct binder_node_debug_info info = {};
	struct parcel parcel = {};

	put_secrets(&parcel, child);
	send_call(link.client, .handle = link.handle, .parcel = &parcel);
	read_and_search(link.server);
	check_no_secret(link.server, child);
	check_no_kernel_address(link.server->map, MAP_SIZE);
	send_reply(link.server, .size = 1);
	read_and_search(link.client);
	CHECK_SYS(ep_ioctl(link.client, BINDER_GET_NODE_DEBUG_INFO, &info));
	check_no_kernel_address(&info, sizeof(info));
}

TIDY_CASE(obj_1_a_refused_message_leaves_no_secret_behind)
{
	static const char child[8] = "child";
	struct link link = link_with_all_pages();
	struct parcel parcel = {};

	put_secrets(&parcel, child);
	/* The same node with another cookie. */
	parcel_put_flat(&parcel, FLAT_NODE(SECRET_PTR, .cookie = SECRET_COOKIE + 1));
	parcel_put_flat(&parcel, FLAT_NODE(SECRET_PTR, .cookie = SECRET_COOKIE));
	send_call(link.client, .handle = link.handle, .parcel = &parcel);
	CHECK_EQ(ep_extended_error(link.client).param, -EINVAL);
	check_no_secret(link.server, child);
}

/* Starts a oneway whose data is @parcel's, with the bytes from @split on behind the trap. */
static void start_split_oneway(struct endpoint *sender, uint32_t handle, struct trap trap,
			       const struct parcel *parcel, size_t split)
{
	struct binder_transaction_data_sg sg =
		message_encode(MESSAGE(.handle = handle, .flags = TF_ONE_WAY, .parcel = parcel));
	static struct binder_write_read io;
	static struct commands commands;

	memcpy(trap.page - split, parcel->data, split);
	memcpy(trap.content, parcel->data + split, parcel->size - split);
	sg.transaction_data.data.ptr.buffer = ADDRESS(trap.page - split);
	commands.size = 0;
	put_raw(&commands, BC_TRANSACTION_SG, &sg);
	io = (struct binder_write_read){ .write_size = commands.size,
					 .write_buffer = ADDRESS(commands.bytes) };
	start_ioctl(sender, BINDER_WRITE_READ, &io);
	trap_await(trap);
}

TIDY_CASE(obj_1_a_half_copied_message_shows_no_secret)
{
	struct link link = link_with_all_pages();
	struct endpoint *sender = ep_thread(link.client);
	static const char child[8] = "child";
	struct parcel parcel = {};

	put_secrets(&parcel, child);
	parcel_put_u32(&parcel, 1);
	for (size_t split = 0; split < parcel.size; split += 12) {
		struct trap trap = trap_new();
		struct binder_transaction_data txn;

		start_split_oneway(sender, link.handle, trap, &parcel, split);
		check_no_secret(link.server, child);
		trap_release(trap);
		CHECK_EQ(finish_ioctl(sender), 0);
		write_read(sender, NULL);
		txn = expect(link.server, BR_TRANSACTION).txn;
		check_no_secret(link.server, child);
		free_buffer(link.server, txn);
	}
}

static struct parcel contested;
static _Atomic bool contest_over;

/* Turns a node into other objects and back, and moves its offset onto a forged handle. */
static void *rewrite_contested(void *unused)
{
	static const uint32_t types[] = { BINDER_TYPE_BINDER, BINDER_TYPE_HANDLE,
					  BINDER_TYPE_BINDER, BINDER_TYPE_WEAK_BINDER,
					  BINDER_TYPE_BINDER, BINDER_TYPE_PTR,
					  BINDER_TYPE_BINDER };

	for (unsigned int i = 0; !contest_over; i++) {
		*(volatile uint32_t *)contested.data = types[i % ARRAY_LENGTH(types)];
		*(volatile binder_size_t *)contested.offsets =
			i % 5 ? 0 : sizeof(struct flat_binder_object);
	}
	return unused;
}

TIDY_CASE(obj_1_a_sender_that_rewrites_its_message_forges_nothing, .seconds = 600)
{
	struct link link = link_open();
	struct endpoint *third = ep_open();
	unsigned int delivered = 0, refused = 0;
	pthread_t rewriter;
	uint32_t coveted;

	/* A number that is a handle of the server's, but not of the client's. */
	grant(link.server, third, FLAT_NODE(LINK_PTR));
	coveted = grant(link.server, third, FLAT_NODE(LINK_PTR + 1));
	CHECK_NE(coveted, link.handle);
	parcel_put_flat(&contested, FLAT_NODE(SECRET_PTR, .cookie = SECRET_COOKIE));
	parcel_put(&contested, &FLAT_HANDLE(coveted), sizeof(struct flat_binder_object));
	CHECK_EQ(pthread_create(&rewriter, NULL, rewrite_contested, NULL), 0);

	while (delivered < 300 || refused < 300) {
		struct binder_transaction_data txn;
		struct flat_binder_object object;
		struct batch batch;

		send_oneway(link.client, .handle = link.handle, .parcel = &contested);
		batch = write_read(link.client, NULL);
		if (batch.items[batch.count - 1].code == BR_FAILED_REPLY) {
			refused++;
			continue;
		}
		txn = expect(link.server, BR_TRANSACTION).txn;
		object = txn_flat(txn, 0);
		CHECK(txn_object(txn, 0) == txn_data(txn));
		CHECK(object.hdr.type == BINDER_TYPE_HANDLE ||
		      object.hdr.type == BINDER_TYPE_WEAK_HANDLE);
		CHECK_EQ(object.binder, coveted + 1);
		CHECK_EQ(object.cookie, 0);
		free_buffer(link.server, txn);
		delivered++;
	}
	contest_over = true;
	CHECK_EQ(pthread_join(rewriter, NULL), 0);
}

/* The extra area is reserved but never written, so it shows the pages as they were given. */
static void check_new_pages_are_blank(struct link link)
{
	struct binder_transaction_data txn = link_call(link, .buffers_size = MAP_SIZE);

	CHECK(is_all_zero(txn_data(txn), MAP_SIZE));
	free_buffer(link.server, txn);
	free_buffer(link.client, link_reply(link));
}

TIDY_CASE(buf_4_pages_bring_no_bytes_from_another_endpoint)
{
	const void *secret = pattern_new(MAP_SIZE, 1);

	for (int round = 0; round < 4; round++) {
		struct link first = link_open(.map_size = MAP_SIZE);
		struct link second = link_open(.map_size = MAP_SIZE);
		long endpoints = driver_count("proc");

		link_round_trip(first, .data = secret, .size = MAP_SIZE);
		/* The pages come free by reclaim, or by the endpoint's release. */
		if (round % 2) {
			run_shrinkers();
		} else {
			ep_close(first.server);
			WAIT_UNTIL(driver_count("proc") < endpoints);
		}
		check_new_pages_are_blank(second);
	}
}

static void check_cannot_reach(struct endpoint *ep, uint32_t handle)
{
	send_command(ep, BC_INCREFS, handle);
	send_command(ep, BC_ACQUIRE, handle);
	send_call(ep, .handle = handle);
	expect_error(ep, BR_FAILED_REPLY, EINVAL);
	send_oneway(ep, .parcel = parcel_of(FLAT_HANDLE(handle)));
	expect_error(ep, BR_FAILED_REPLY, EINVAL);
}

TIDY_CASE(ref_2_a_stranger_cannot_guess_a_handle)
{
	static const uint32_t far_guesses[] = { 1 << 16, 1 << 18, INT32_MAX, 1U << 31, UINT32_MAX };
	struct link link = link_open();
	struct endpoint *stranger = ep_open();

	for (uint32_t handle = 1; handle < 70; handle++)
		check_cannot_reach(stranger, handle);
	for (size_t i = 0; i < ARRAY_LENGTH(far_guesses); i++)
		check_cannot_reach(stranger, far_guesses[i]);
	expect_nothing(link.server);
	expect_nothing(context_manager());
}

TIDY_CASE(ref_2_a_weak_or_dropped_handle_reaches_nothing)
{
	struct link link = link_open();
	struct endpoint *stranger = ep_open();
	uint32_t handle = grant(stranger, link.client, FLAT_WEAK_HANDLE(link.handle));

	check_cannot_reach(stranger, handle);
	stranger = ep_open();
	handle = grant(stranger, link.client, FLAT_HANDLE(link.handle));
	send_command(stranger, BC_RELEASE, handle);
	check_cannot_reach(stranger, handle);
	expect_nothing(link.server);
}

TIDY_CASE(obj_2_knowing_a_nodes_ptr_and_cookie_does_not_reach_it)
{
	struct link link = link_open();
	struct link forged = { .client = ep_open(), .server = ep_open() };

	forged.handle =
		grant(forged.client, forged.server, FLAT_NODE(LINK_PTR, .cookie = LINK_COOKIE));
	link_round_trip(forged);
	expect_nothing(link.server);
}

TIDY_CASE(txn_5_a_stranger_cannot_answer_or_free_anothers_call)
{
	struct link link = link_open(.map_size = MAP_SIZE);
	struct endpoint *stranger = ep_open();
	struct binder_transaction_data call = link_call(link, .size = MAP_SIZE);

	send_reply(stranger, .handle = link.handle);
	expect_error(stranger, BR_FAILED_REPLY, EPROTO);
	free_buffer(stranger, call);
	link_reply(link);
	send_call(link.client, .handle = link.handle);
	expect_error(link.client, BR_FAILED_REPLY, ENOSPC);
}

TEST_HARNESS_MAIN
