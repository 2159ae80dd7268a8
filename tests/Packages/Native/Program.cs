using System.Runtime.CompilerServices;
using System.Transactions;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Options;
using Phased;

Check.Equal(false, RuntimeFeature.IsDynamicCodeSupported);
var builder = Host.CreateEmptyApplicationBuilder(new() { EnvironmentName = Environments.Development });
builder.ConfigureContainer(new DefaultServiceProviderFactory(new() { ValidateScopes = true, ValidateOnBuild = true }));
builder.Configuration.AddInMemoryCollection([new("Events:QueueCapacity", "5")]);
builder.Services.Configure<EventOptions>(builder.Configuration.GetSection("Events"));
builder.Services.AddEvents().AddMiddleware<Counting>().AddRecorder();
builder.Services.AddSingleton<Heard>().AddScoped<Clock>().AddScoped<Basket>().AddSingleton<Cache<ushort>>().AddHostedService<Worker>().AddHostedService<Idle>();
var host = builder.Build();
await host.StartAsync();
var heard = host.Services.GetRequiredService<Heard>();
var recorder = host.Services.GetRequiredService<EventRecorder>();
Check.Equal(5, host.Services.GetRequiredService<IOptions<EventOptions>>().Value.QueueCapacity);
Check.Sequence(["started"], heard.Take());

await using (var scope = host.Services.CreateAsyncScope())
{
    var clock = scope.ServiceProvider.GetRequiredService<Clock>();
    using (var transaction = new TransactionScope())
    {
        clock.Ticks.Fire(new Tick(1));
        Check.Sequence(["generic Tick", "private 1"], heard.Take());
        transaction.Complete();
    }

    await recorder.WaitUntilIdleAsync();
    Check.Sequence(["background 1", "committed 1"], heard.Take());

    clock.Alarms.Fire(new Alarm());
    clock.Alarms.Select(new TagAttribute("a"), new TagAttribute("b")).Fire(new Alarm());
    Check.Sequence(["loud", "loud", "tagged"], heard.Take());

    var any = scope.ServiceProvider.GetRequiredService<IEvent<object>>();
    any.Fire(new Saved<long>(1));
    any.Fire(new Saved<string>("text"));
    any.Select<Changed<Guid>>().Fire(default);
    Hidden.Fire(any);
    Check.Sequence(["changed Guid", "opened Secret", "saved Int64", "saved String", "secret", "sorted Secret"], heard.Take());

    any.Fire(new Deleted<Order>());
    any.Fire(new Deleted<string>());
    any.Fire((byte)1);
    any.Fire(new Pair<int, Order>());
    any.Fire(new Pair<Order, Order>());
    any.Fire(new short[1]);
    Check.Sequence(["array Int16", "deleted Order", "inherited Byte", "inherited Pair`2", "pair Int32 Order"], heard.Take());

    any.Fire(new Glance());
    Check.Sequence([], heard.Take());
    scope.ServiceProvider.GetRequiredService<Basket>();
    scope.ServiceProvider.GetRequiredService<Cache<ushort>>();
    any.Fire(new Glance());
    Check.Sequence(["basket", "cache"], heard.Take());
}

Check.Sequence([new Tick(1)], recorder.Committed<Tick>());
Check.Equal(true, Counting.Calls > 0);
await host.StopAsync();
host.Dispose();

// Without middleware or a host: the direct path, and a queue that drains while the provider is disposed.
var services = new ServiceCollection().AddSingleton(heard);
services.AddEvents();
await using (var provider = services.BuildServiceProvider())
{
    provider.GetRequiredService<IEvent<Changed<int>>>().Fire(default);
    provider.GetRequiredService<IEvent<DayOfWeek>>().Fire(DayOfWeek.Friday);
}

Check.Sequence(["changed Int32", "drained Friday"], heard.Take());
