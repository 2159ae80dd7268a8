using System.Transactions;
using Microsoft.AspNetCore.Builder;

namespace Library;

/// <summary>
/// Uses each feature of a started application, and throws where the result is not that of the first release.
/// </summary>
public sealed class Tour(WebApplication app)
{
    private readonly Journal _journal = app.Services.GetRequiredService<Journal>();
    private readonly EventRecorder _recorder = app.Services.GetRequiredService<EventRecorder>();

    public async Task RunAsync()
    {
        await _journal.AwaitAsync("startup");
        await InScopeAsync(MatchObserversAsync);
        await InScopeAsync(RunPhasesAsync);
        await InScopeAsync(DeliverAsync);
        await InScopeAsync(CrossTheBrokerAsync);
        await InScopeAsync(UseBeansAsync);
        _journal.Expect("closed", "printed receipt");
        await BrowseAsync();
        await UseFakesAsync();
    }

    private async Task MatchObserversAsync(IServiceProvider services)
    {
        var logins = services.GetRequiredService<IEvent<Login>>();
        using var stop = new CancellationTokenSource(TimeSpan.FromSeconds(45));
        var heard = logins.ListenAsync(stop.Token);
        logins.Fire(new Login("ada"));
        logins.Select(new RegionAttribute("eu") { Note = "late" }).Fire(new Login("bob"));
        _journal.Expect("hello ada", "bob in eu, late");
        Check.Equal("ada", (await heard.FirstAsync()).User);

        var events = services.GetRequiredService<IEvent<object>>();
        await events.Select<Changed<int>>().FireAsync(new Changed<int>(1));
        await events.Standalone().FireAsync(new List<string> { "a" });
        await events.FireAndWaitAsync(new Wrapped());
        Secrets.Tell(events);
        _journal.Expect("changed Int32", "1 of String", "around OnWrapped", "wrapped", "secret");
    }

    private async Task RunPhasesAsync(IServiceProvider services)
    {
        var db = services.GetRequiredService<ShopDb>();
        var placed = services.GetRequiredService<IEvent<Placed>>();

        await placed.In(db).WithNextSave().FireAsync(new Placed(1));
        _journal.Expect("InProgress 1");
        db.Orders.Add(new Order { Id = 1 });
        await db.SaveChangesAsync();
        _journal.Expect("BeforeCompletion 1", "AfterSuccess 1", "Committed 1");

        await using (await db.Database.BeginTransactionAsync())
        {
            await placed.FireAsync(new Placed(2));
        }

        _journal.Expect("InProgress 2", "AfterFailure 2", "RolledBack 2");

        using (var scope = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled))
        {
            await placed.FireAsync(new Placed(3));
            scope.Complete();
        }

        ExpectCommitOf(3);

        var transactions = services.GetRequiredService<ITransactions>();
        await transactions.For<ShopDb>().RunAsync((_, token) => placed.FireAsync(new Placed(4), token).AsTask());
        ExpectCommitOf(4);

        Check.Sequence([1, 2, 3, 4], _recorder.Fired<Placed>().Select(e => e.Id));
        Check.Sequence([1, 3, 4], _recorder.Committed<Placed>().Select(e => e.Id));
    }

    private async Task DeliverAsync(IServiceProvider services)
    {
        var db = services.GetRequiredService<ShopDb>();
        var events = services.GetRequiredService<IEvent<object>>();
        services.GetRequiredService<Tenant>().Name = "acme";

        var order = new Order { Id = 5 };
        order.Pay();
        db.Orders.Add(order);
        await db.SaveChangesAsync();
        await _journal.AwaitAsync("mailed 5 for acme", "shipped 5 for acme");
        await _recorder.WaitUntilIdleAsync();
        Check.Equal(true, await db.Orders.AnyAsync(shipment => shipment.Id == -5));

        await events.Standalone().FireAsync(new Moved("mug", 1));
        await events.Standalone().FireAsync(new Moved("mug", 2));
        await _recorder.WaitUntilIdleAsync();
        _journal.Expect("moved 1", "moved 2");

        await events.Standalone().FireAsync(new Overdue(DateTimeOffset.UnixEpoch));
        await _journal.AwaitAsync("overdue since 1970");

        await events.Standalone().FireAsync(new Doomed());
        await ExpectFailureAsync();
        var outbox = services.GetRequiredService<IOutbox>().For<ShopDb>();
        var letter = await outbox.ListDeadAsync().SingleAsync();
        Check.Equal("fail", letter.Observer);
        Check.Equal(true, await outbox.RetryAsync(letter.Id));
        await ExpectFailureAsync();
        Check.Equal(true, await outbox.DiscardAsync(letter.Id));
        Check.Equal(0, (await outbox.GetStatusAsync()).Dead);
    }

    // The service subscribes to what it publishes, so it hears the event at the fire and again from its queue.
    private async Task CrossTheBrokerAsync(IServiceProvider services)
    {
        await services.GetRequiredService<IEvent<ParcelSent>>().Standalone().FireAsync(new ParcelSent("p1"));
        await _journal.AwaitAsync("sent p1", "sent p1");
    }

    private async Task UseBeansAsync(IServiceProvider services)
    {
        var till = services.GetRequiredService<Till>();
        _journal.Expect("opened with receipt, wall, stopped, Int32, Till");

        await till.ChargeAsync(4.2m);
        _journal.Expect("before ChargeAsync", "card 4");

        await till.PlaceAsync(6);
        ExpectCommitOf(6);

        await services.GetRequiredService<IEvent<Rung>>().FireAsync(new Rung());
        _journal.Expect("before Ring", "rung");
    }

    private async Task BrowseAsync()
    {
        using var browser = new HttpClient(new SocketsHttpHandler { UseProxy = false });
        browser.BaseAddress = new Uri(app.Urls.Single());

        Check.Equal("1", await browser.GetStringAsync("/cart"));
        Check.Equal("2", await browser.GetStringAsync("/cart"));
        await browser.GetStringAsync("/begin");
        Check.Equal("1", await browser.GetStringAsync("/line?draft=first"));
        Check.Equal("2", await browser.GetStringAsync("/line?draft=first"));
        await browser.GetStringAsync("/sign-out");
        Check.Equal("1", await browser.GetStringAsync("/cart"));

        Check.Equal("Healthy", await browser.GetStringAsync("/health"));
        Check.Equal(true, (await browser.GetStringAsync("/events")).Contains(nameof(Placed)));
    }

    private async Task UseFakesAsync()
    {
        IEvent<object> events = new FakeEvent<object>(_journal);
        ITransactions transactions = new FakeTransactions(app.Services);
        await transactions.RunAsync((_, token) => events.Select<string>().WithNextSave().FireAsync("text", token).AsTask());
        _journal.Expect("fake text");
        Check.Equal(false, transactions.Current!.IsRollbackOnly);

        IOutbox outbox = new FakeOutbox();
        var letter = await outbox.For<ShopDb>().ListDeadAsync().SingleAsync();
        Check.Equal(true, await outbox.RetryAsync(letter.Id));
        Check.Equal(1, (await outbox.GetStatusAsync()).Dead);

        IOutboxTenants tenants = new FakeTenants();
        Check.Equal("acme", (await tenants.ListAsync(default).SingleAsync())["tenant"]);

        IInstance<object> instance = new FakeInstance<object>("bean");
        Check.Equal("bean", instance.Select<string>().GetHandle().Get());

        IConversation conversation = new FakeConversation();
        conversation.Begin();
        Check.Equal("fake", conversation.Id);

        ISessionScope session = new FakeSession();
        session.RenewCookie();
        Check.Equal("renewed", session.Id);
    }

    // The recorder hands an observer's exception to the test that waits for it.
    private async Task ExpectFailureAsync()
    {
        await _journal.AwaitAsync("Fail failed: No carrier.");
        var wait = _recorder.WaitUntilIdleAsync();
        await wait.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        Check.Equal("No carrier.", wait.Exception?.InnerException?.Message);
    }

    private void ExpectCommitOf(int id) =>
        _journal.Expect($"InProgress {id}", $"BeforeCompletion {id}", $"AfterSuccess {id}", $"Committed {id}");

    private async Task InScopeAsync(Func<IServiceProvider, Task> work)
    {
        await using var scope = app.Services.CreateAsyncScope();
        await work(scope.ServiceProvider);
    }
}
