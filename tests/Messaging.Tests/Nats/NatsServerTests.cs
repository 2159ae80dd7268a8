using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;

namespace Phased.Tests.Services.Nats;

/// <summary>Servers with other settings than the default.</summary>
public sealed class NatsServerTests : NatsTest<ConfiguredNats>
{
    private const string JetStreamOn = "jetstream { store_dir: data }";

    [Fact]
    public async Task JetStream_Off_IsNamedAndEventsWaitUntilItIsOn()
    {
        await Broker.StartAsync("");
        var (warehouse, shop) = (await StartWarehouseAsync(), await StartShopAsync());
        await shop.FireAsync(Orders(3));

        await warehouse.UntilTroubledAsync("JetStream is not there");
        await shop.UntilTroubledAsync("JetStream is not there");
        await Broker.StartAsync(JetStreamOn);

        await warehouse.Ears.UntilCommittedAsync(3);
        await Waits.UntilHealthyAsync([shop, warehouse]);
    }

    [Fact]
    public async Task Storage_Full_IsNamedAndEventsWaitUntilThereIsRoom()
    {
        await Broker.StartAsync("jetstream { store_dir: data, max_file_store: 100000 }");
        var (warehouse, shop) = (await StartWarehouseAsync(), await StartShopAsync());

        await shop.FireAsync(Enumerable.Range(0, 15).Select(number => new OrderPlaced(number, new string('x', 10_000))));
        await shop.UntilTroubledAsync("stores nothing at present");
        await Deadline.UntilAsync(async () => await GetConsumerAsync() is { NumPending: 0, NumAckPending: 0 });
        await JetStream.PurgeStreamAsync(Stream, new() { Seq = (await GetConsumerAsync()).AckFloor.StreamSeq + 1 });

        await warehouse.Ears.UntilCommittedAsync(15);
        await shop.UntilHealthyAsync();
        Assert.Equal(Enumerable.Range(0, 15), warehouse.Ears.Orders.Order());
    }

    [Fact]
    public async Task Credentials_InTheUrlOrInTheClientsOptions_AreUsed()
    {
        await Broker.StartAsync($$"""{{JetStreamOn}}, authorization { user: ada, password: "s3cret" }""");
        var warehouse = await StartWarehouseAsync(more: With(o => o.ClientOptions = new() { AuthOpts = new() { Username = "ada", Password = "s3cret" } }));
        var shop = await StartShopAsync(more: With(o => o.Url = Broker.Address.Replace("//", "//ada:s3cret@")));

        await shop.FireAsync(Orders(1));

        await warehouse.Ears.UntilCommittedAsync(1);
    }

    [Fact]
    public async Task Credentials_Wrong_AreNamedWithoutThePasswordAndTriedUntilTheyAreRight()
    {
        await Broker.StartAsync($$"""{{JetStreamOn}}, authorization { user: ada, password: "earlier" }""");
        var warehouse = await StartWarehouseAsync(more: With(o => o.Url = Broker.Address.Replace("//", "//ada:s3cret@")));

        await warehouse.UntilTroubledAsync("Authorization Violation");
        await Broker.StartAsync($$"""{{JetStreamOn}}, authorization { user: ada, password: "s3cret" }""");

        await warehouse.UntilLoggedAsync(200);
        await warehouse.UntilHealthyAsync();
        Assert.DoesNotContain(warehouse.Logs.Entries, entry => $"{entry.Message}{entry.Exception}".Contains("s3cret"));
    }

    [Fact]
    public async Task Permissions_ThoseOfTheDocsButForOneSubject_OnlyItsEventsAreRefused()
    {
        var permissions = $$"""{ publish: ["$JS.API.>", "$JS.ACK.>", "phased-dead.>", "{{OrderSubject}}"], subscribe: ["_INBOX.>"] }""";
        await Broker.StartAsync($$"""{{JetStreamOn}}, authorization { users: [{ user: ada, password: "s3cret", permissions: {{permissions}} }] }""");
        var asAda = With(o => o.Url = Broker.Address.Replace("//", "//ada:s3cret@"));
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(maxAttempts: 1), asAda);
        warehouse.Ears.OnEvent = heard => heard.Event is OrderPlaced { Number: 0 } ? throw new FormatException() : Task.CompletedTask;
        var shop = await StartShopAsync(
            o =>
            {
                o.Publish<PaymentTaken>();
                o.Publish<OrderPlaced>();
            },
            asAda);

        await shop.FireAsync([new PaymentTaken(1), .. Orders(2)]);

        await warehouse.Ears.UntilCommittedAsync(1);
        await warehouse.UntilLoggedAsync(206);
        await shop.Ears.UntilAsync(ears => !ears.Failures.IsEmpty);
        Assert.Contains($"does not permit this user to publish to {Broker.Place}.payment.taken", Assert.Single(shop.Ears.Failures).Exception.Message);
    }

    [Fact]
    public async Task Tls_TheClientsOptionsSayWhomToTrust_OnlyThenItConnects()
    {
        var certificate = await WriteCertificateAsync();
        await Broker.StartAsync($$"""{{JetStreamOn}}, tls { cert_file: "server.pem", key_file: "server.key" }""");
        var trusting = With(o => o.ClientOptions = new() { TlsOpts = new() { CaFile = certificate } });
        var warehouse = await StartWarehouseAsync(more: trusting);

        await (await StartShopAsync(more: trusting)).FireAsync(Orders(1));

        await warehouse.Ears.UntilCommittedAsync(1);
        await (await StartWarehouseAsync()).UntilTroubledAsync("certificate");
    }

    [Fact]
    public async Task MaxPayload_Exceeded_OnlyThatEventIsRefused()
    {
        await Broker.StartAsync($"{JetStreamOn}, max_payload: 4096");
        var (warehouse, shop) = (await StartWarehouseAsync(), await StartShopAsync());

        await shop.FireAsync(new OrderPlaced(0), new OrderPlaced(1, new string('x', 4096)), new OrderPlaced(2));

        await warehouse.Ears.UntilCommittedAsync(2);
        await shop.Ears.UntilAsync(ears => !ears.Failures.IsEmpty);
        Assert.Equal([0, 2], warehouse.Ears.Orders.Order());
        Assert.Contains("the server's max_payload is 4096", Assert.Single(shop.Ears.Failures).Exception.Message);
        Assert.Empty(shop.Broker.Problems);
    }

    [Fact]
    public async Task MaxPayload_LeavesNoRoomForTheCause_TheDeadLetterIsKeptWholeAndCanBeSentBack()
    {
        await Broker.StartAsync($"{JetStreamOn}, max_payload: 4096");
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(maxAttempts: 1));
        var (order, error) = (new OrderPlaced(1, new string('x', 3_500)), new string('e', 1_000));
        warehouse.Ears.OnEvent = _ => throw new FormatException(error);

        await (await StartShopAsync()).FireAsync(order);

        await warehouse.UntilLoggedAsync(206);
        Assert.Equal(1, await warehouse.Broker.CountDeadLettersAsync(default));
        Assert.Equal(error, Assert.Single(await warehouse.Broker.ListDeadLettersAsync(10, default)).Cause.Error);

        warehouse.Ears.OnEvent = _ => Task.CompletedTask;
        await warehouse.Broker.SendBackAsync(1, _ => { }, default);

        Assert.Equal(order, Assert.Single(warehouse.Ears.Committed));
        Assert.Equal(0, (await JetStream.GetStreamAsync($"{Consumer}_dead")).Info.State.Messages);
    }

    [Fact]
    public async Task SubjectPrefix_Empty_MakesTheEventNameTheSubject()
    {
        await Broker.StartAsync(JetStreamOn);
        var warehouse = await StartWarehouseAsync(o => o.Subscribe<OrderPlaced>(s => s.SubjectPrefix = ""));

        await (await StartShopAsync(o => o.Publish<OrderPlaced>(p => p.SubjectPrefix = ""))).FireAsync(new OrderPlaced(1));
        await JetStream.PublishAsync("order.placed", CloudEvent(2).Note);

        await warehouse.Ears.UntilCommittedAsync(2);
        Assert.Equal([1, 2], warehouse.Ears.Orders.Order());
    }

    private async Task<string> WriteCertificateAsync()
    {
        using var key = ECDsa.Create(ECCurve.NamedCurves.nistP256);
        var request = new CertificateRequest("CN=phased-test", key, HashAlgorithmName.SHA256);
        var names = new SubjectAlternativeNameBuilder();
        names.AddIpAddress(IPAddress.Loopback);
        request.CertificateExtensions.Add(names.Build());
        using var certificate = request.CreateSelfSigned(DateTimeOffset.UtcNow.AddDays(-1), DateTimeOffset.UtcNow.AddDays(1));

        var path = Path.Combine(Broker.Folder, "server.pem");
        await File.WriteAllTextAsync(path, certificate.ExportCertificatePem());
        await File.WriteAllTextAsync(Path.Combine(Broker.Folder, "server.key"), key.ExportPkcs8PrivateKeyPem());
        return path;
    }
}
