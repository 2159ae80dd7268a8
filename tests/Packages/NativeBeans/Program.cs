using Domain;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Phased;
using Phased.Injection;

var builder = Host.CreateEmptyApplicationBuilder(new());
builder.Services.AddBeans();
using var host = builder.Build();
await host.StartAsync();
var journal = host.Services.GetRequiredService<Journal>();
Check.Equal("Depot Uri 42, Shelf`1 Int64 42, Shelf`1 Int64 42, value of size, 2", Depot.Started);

await using (var scope = host.Services.CreateAsyncScope())
{
    Check.Equal(43, await scope.ServiceProvider.GetRequiredService<Shop>().PriceAsync(1));
    Check.Equal("[hello]", scope.ServiceProvider.GetRequiredService<IGreeter>().Greet());
    Check.Equal<object>(scope.ServiceProvider.GetRequiredService<Cart>(), scope.ServiceProvider.GetRequiredService<ICart>());
    Check.Equal("LOUD", scope.ServiceProvider.GetRequiredService<Depot>().Call());
    Check.Equal(2, scope.ServiceProvider.GetServices<IPlugin>().Count());
    scope.ServiceProvider.GetRequiredService<IEvent<int>>().Fire(7);
}

await host.StopAsync();
Check.Sequence(
    ["value of currency, Shop Decimal 42, Shop Uri 42", "PriceAsync gave 43", "heard 7", "On gave ", "cart disposed", "closed priced", "shop ends"],
    journal.Lines);

internal interface IGreeter
{
    string Greet();
}

internal interface ICart;

internal interface IPlugin;

[ApplicationScoped]
internal class Shop(Journal journal, Receipt receipt, [Named("Answer")] IInstance<int> answer, [Setting("currency")] string currency, Box<decimal> values, Box<Uri> references)
{
    [Logged(Level = 1), Transactional]
    public virtual Task<int> PriceAsync(int extra)
    {
        receipt.Text = "priced";
        return Task.FromResult(answer.Get() + extra);
    }

    [Logged(Level = 1)]
    private void On([Observes] int number) => journal.Lines.Add($"heard {number}");

    [PostConstruct]
    private void Start() => journal.Lines.Add($"{currency}, {values.Owner}, {references.Owner}");

    [PreDestroy]
    private void Stop() => journal.Lines.Add("shop ends");
}

[ApplicationScoped, Eager]
internal class Depot : Shelf<long>
{
    [Injected, Setting("size")]
    private readonly string _size;

    public static string? Started { get; private set; }

    [Injected]
    public required IEnumerable<IPlugin> Plugins { get; init; }

    [InterceptedBy(typeof(Shouter))]
    public virtual string Call() => "loud";

    [Injected]
    private void Start(Box<Uri> own) => Started = $"{own.Owner}, {Owners}, {_size}, {Plugins.Count()}";
}

internal sealed class Shouter : IMethodInterceptor
{
    public async ValueTask<object?> InvokeAsync(Invocation call) => ((string)(await call.ProceedAsync())!).ToUpperInvariant();
}

[Dependent]
internal sealed class Plugin : IPlugin;

[Dependent]
internal sealed class Greeter : IGreeter
{
    [Logged(Level = 2)]
    public string Greet() => "hello";
}

[Decorator(Priority = 1)]
internal sealed class Brackets([Delegate] IGreeter inner) : IGreeter
{
    public string Greet() => $"[{inner.Greet()}]";
}

[Dependent]
internal sealed class OtherPlugin : IPlugin;

[RequestScoped]
internal sealed class Cart(Journal journal) : ICart, IDisposable
{
    public void Dispose() => journal.Lines.Add("cart disposed");
}
