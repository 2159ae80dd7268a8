using System.Collections.Concurrent;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.Diagnostics.HealthChecks;

namespace Phased.Tests.Dashboard;

public sealed class ReplacedOutboxTests
{
    [Fact]
    public async Task Decorator_OfIOutbox_SeesChangesOfSingleLettersAndGivesTheStatus()
    {
        await using var database = await TestDatabase.CreateAsync(Store.Sqlite);
        await using var site = await Site.WithOutboxAsync(database, services =>
        {
            var inner = services.Single(service => service.ServiceType == typeof(IOutbox)).ImplementationFactory!;
            services.AddSingleton<IOutbox>(root => new Audited((IOutbox)inner(root)));
        });
        await site.KillAsync("first", "second", "third");
        site.Get<Courier>().Accepts = true;
        var page = await site.OpenReadAsync("/events/dead-letters");
        var ids = page.QuerySelectorAll("[name=id]").Select(box => box.GetAttribute("value")).ToList();

        await site.SubmitAsync(page.QuerySelector($"form[action$='{ids[0]}/retry']"));
        await site.ConfirmAsync(await site.OpenAsync($"/events/actions?do=discard&id={ids[0]}&id={ids[1]}&id={ids[2]}"));

        Assert.Equal([$"retry {ids[0]}", $"discard {ids[1]}", $"discard {ids[2]}"], ((Audited)site.Get<IOutbox>()).Calls);
        Assert.Equal("77", page.TextOf("#backlog b"));
        Assert.Equal(77L, (await site.Get<HealthCheckService>().CheckHealthAsync()).Entries["phased.outbox"].Data["pending"]);
    }

    private sealed class Audited(IOutbox inner) : IOutbox
    {
        public ConcurrentQueue<string> Calls { get; } = new();

        public async Task<OutboxStatus> GetStatusAsync(CancellationToken cancellationToken = default) =>
            await inner.GetStatusAsync(cancellationToken) with { Pending = 77 };

        public IAsyncEnumerable<DeadLetter> ListDeadAsync(CancellationToken cancellationToken = default) => inner.ListDeadAsync(cancellationToken);

        public Task<bool> RetryAsync(Guid id, CancellationToken cancellationToken = default)
        {
            Calls.Enqueue($"retry {id}");
            return inner.RetryAsync(id, cancellationToken);
        }

        public Task<bool> DiscardAsync(Guid id, CancellationToken cancellationToken = default)
        {
            Calls.Enqueue($"discard {id}");
            return inner.DiscardAsync(id, cancellationToken);
        }

        public IOutbox For<TContext>()
            where TContext : DbContext => inner.For<TContext>();
    }
}
