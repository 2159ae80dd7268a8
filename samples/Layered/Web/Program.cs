using Layered.Application;
using Layered.Domain;
using Layered.Infrastructure;
using MediatR;

var builder = WebApplication.CreateBuilder(args);
builder.Services.AddInfrastructure(builder.Configuration);
builder.Services.AddMediatR(mediatr => mediatr
    .RegisterServicesFromAssemblyContaining<PlaceOrder>()
    .AddOpenBehavior(typeof(TransactionBehavior<,>)));

var app = builder.Build();
await using (var scope = app.Services.CreateAsyncScope())
{
    await scope.ServiceProvider.GetRequiredService<OrderingDb>().Database.EnsureCreatedAsync();
}

app.MapPost("/orders", async (PlaceOrder command, ISender sender) =>
{
    try
    {
        return Results.Ok(await sender.Send(command));
    }
    catch (CreditRefusedException refusal)
    {
        return Results.Conflict(refusal.Message);
    }
});
app.MapGet("/orders", (OrderingDb db) => db.Orders.Select(order => order.Id).ToList());
app.MapGet("/orders/{id}/status", async (Guid id, IOrders orders) => $"{(await orders.FindAsync(id)).Status}");

await app.RunAsync();
