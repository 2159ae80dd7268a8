namespace Phased.Tests.Compatibility;

/// <summary>
/// Sends parcels from a shop to a warehouse. It keeps the messages, the warehouse's inbox and a row that is not yet
/// sent.
/// </summary>
internal static class MessageRecorder
{
    public static async Task RecordAsync(Fixtures fixtures, Store store)
    {
        await using var broker = await Broker.ConnectAsync();
        await using var databases = await Databases.CreateAsync(fixtures, store);
        var messages = await SendAsync(databases, broker);

        await using var writer = await Instance.StartAsync(databases, Accept, WithoutWorker, broker.AsShop);
        await writer.CommitWithContextAsync(Samples.UnsentParcel);

        fixtures.Write($"{store}", Fixtures.Messages, Message.ToJson(messages));
        fixtures.Write($"{store}", Fixtures.MessagingRows, await Dump.OfAsync(databases.Shop));
    }

    private static async Task<RecordedMessages> SendAsync(Databases databases, Broker broker)
    {
        await using var warehouse = await Instance.StartAsync(databases, RefuseOne, WithoutWorker, broker.AsWarehouse);
        await broker.UntilWarehouseListensAsync();

        await using var shop = await Instance.StartAsync(databases, Accept, outbox => outbox.RunWorker = true, broker.AsShop);
        await shop.CommitAsync(Samples.PlainParcel);
        await shop.CommitWithContextAsync(Samples.ParcelWithContext);
        await shop.CommitAsync(Samples.RefusedParcel);
        await databases.Shop.UntilOutboxHasAsync(0);

        return new RecordedMessages(
            broker.Exchange,
            Plain: await broker.TakeAsync(broker.Tap),
            WithContext: await broker.TakeAsync(broker.Tap),
            DeadLetter: await broker.TakeAsync(broker.DeadLetters));
    }

    private static void WithoutWorker(OutboxOptions outbox) => outbox.RunWorker = false;

    private static Task Accept(ObservedCall call) => Task.CompletedTask;

    private static Task RefuseOne(ObservedCall call) =>
        call.Event.Equals(Samples.RefusedParcel) ? throw new InvalidOperationException(Samples.Failure) : Task.CompletedTask;
}
