using Benchmarks;
using Microsoft.Extensions.DependencyInjection;

// Usage: dotnet run -c Release --project benchmarks/Injection [-- --quick]
await using var beans = new ServiceCollection().AddBeans().Services.BuildServiceProvider();
await using var byHand = new ServiceCollection()
    .AddSingleton<IClock, Clock>()
    .AddScoped<UnitOfWork>()
    .AddScoped<IRepository, Repository>()
    .AddKeyedTransient<Validator>(new FastAttribute().Key)
    .AddTransient<Pricing>()
    .AddTransient<Quote>()
    .AddTransient<Checkout>()
    .AddTransient(services => Connection.Produce(services.GetRequiredService<IClock>()))
    .AddTransient<Invoice>()
    .AddScoped<Connection>()
    .AddTransient<Import>()
    .BuildServiceProvider();

var calls = new Table("Call a method of a bean", Ratio.Cost("No interceptor", "Not a bean"));
var (service, plain) = (beans.GetRequiredService<Service>(), new Service());
await Rounds.RunAsync(
    [
        .. Graph<Quote>("Resolve dependent beans and a singleton", inScope: false),
        .. Graph<Checkout>("Resolve a request's graph in a new scope", inScope: true),
        .. Graph<Invoice>("The same, with a producer", inScope: true),
        .. Graph<Import>("The same, with a disposable bean", inScope: true),
        new(calls, "Not a bean", Repeat(tally => plain.Plain(tally)), IsLimit: true),
        new(calls, "No interceptor, on a bean that has others", Repeat(tally => service.Plain(tally))),
        new(calls, "One interceptor", Repeat(tally => service.Counted(tally))),
    ],
    quick: args.Contains("--quick"));

Case[] Graph<T>(string title, bool inScope)
    where T : IWork
{
    var table = new Table(title, Ratio.Cost("Beans", "By hand"));
    return [new(table, "By hand", Resolve(byHand), IsLimit: true), new(table, "Beans", Resolve(beans))];

    Func<Tally, int, Task> Resolve(ServiceProvider provider) => Repeat(tally =>
    {
        using var scope = inScope ? provider.CreateScope() : null;
        (scope?.ServiceProvider ?? provider).GetRequiredService<T>().Run(tally);
    });
}

static Func<Tally, int, Task> Repeat(Action<Tally> step) => (tally, count) =>
{
    for (var i = 0; i < count; i++)
    {
        step(tally);
    }

    return Task.CompletedTask;
};
